"""The messages and stubs of the API. Written by ./dev generate."""
