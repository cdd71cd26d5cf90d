"""The Python client of fleetlio."""
