fleetlio_library(fleetlio_estimators
  SOURCES
    catalog.cc
    evidence.cc
    initializer.cc
    iterated_update.cc
    neighbor_planes.cc
    plane_pyramid.cc
    planes.cc
    supervisor.cc

    fleet_lio/fleet_lio.cc

    ig_lio/gicp.cc
    ig_lio/ig_lio.cc
    ig_lio/kd_neighborhoods.cc
  PUBLIC fleetlio_map fleetlio_sweep)
