fleetlio_test(tracker_test
  SOURCES
    drive.cc
    calibration_test.cc
    clock_test.cc
    health_test.cc
    lidars_test.cc
    mangled_input_test.cc
    point_time_test.cc
    tracker_test.cc
  PRIVATE fleetlio_simulation fleetlio_tracker)
add_dependencies(tracker_test hash-voxel)
