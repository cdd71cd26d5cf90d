fleetlio_library(fleetlio_mapping
  SOURCES
    tile.cc
  PUBLIC fleetlio_estimators)
