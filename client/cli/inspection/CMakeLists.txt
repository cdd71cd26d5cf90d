fleetlio_library(fleetlio_cli_inspection
  SOURCES problems.cc stamps.cc survey.cc
  PUBLIC fleetlio_cli_support fleetlio_codec)
