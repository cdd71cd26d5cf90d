fleetlio_library(fleetlio_inertial
  SOURCES alignment.cc imu.cc motion.cc preintegration.cc propagation.cc state.cc
  PUBLIC fleetlio_geometry)
