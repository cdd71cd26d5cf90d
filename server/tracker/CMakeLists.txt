fleetlio_library(fleetlio_tracker
  SOURCES tracker.cc
  PUBLIC fleetlio_estimators)
