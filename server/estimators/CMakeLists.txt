find_package(Ceres 2.1 REQUIRED)

fleetlio_library(fleetlio_estimators
  SOURCES
    catalog.cc
    evidence.cc
    initializer.cc
    iterated_update.cc
    neighbor_planes.cc
    plane_pyramid.cc
    planes.cc
    registration.cc
    supervisor.cc

    fleet_lio/fleet_lio.cc
    fleet_lio/imu_trust.cc

    ig_lio/gicp.cc
    ig_lio/ig_lio.cc
    ig_lio/kd_neighborhoods.cc

    match_window.cc
    point_stream.cc
    sr_lio/sr_lio.cc

    as_lio/adaptive_step.cc
    as_lio/as_lio.cc
    as_lio/soft_margin_map.cc

    lio_mapping/bootstrap.cc
    lio_mapping/feature_planes.cc
    lio_mapping/fixed_lag_smoother.cc
    lio_mapping/hand_eye.cc
    lio_mapping/lio_mapping.cc
    lio_mapping/refinement.cc
    lio_mapping/window_odometry.cc

    semi_elastic/elastic_sweep.cc
    semi_elastic/semi_elastic.cc

    smoothing/factors.cc
    smoothing/marginalization.cc
    smoothing/solver.cc
    smoothing/square_root.cc
    smoothing/unknowns.cc
  PUBLIC fleetlio_map fleetlio_sweep
  PRIVATE Ceres::ceres)
