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

    sr_lio/match_window.cc
    sr_lio/point_stream.cc
    sr_lio/sr_lio.cc

    as_lio/adaptive_step.cc
    as_lio/as_lio.cc
    as_lio/soft_margin_map.cc
  PUBLIC fleetlio_map fleetlio_sweep)
