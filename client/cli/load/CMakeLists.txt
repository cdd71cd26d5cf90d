fleetlio_library(fleetlio_cli_load
  SOURCES figures.cc process.cc robot.cc script.cc
  PUBLIC fleetlio_cli_support fleetlio_codec)
