find_package(ZLIB REQUIRED)

fleetlio_test(tracker_test
  SOURCES
    drive.cc
    calibration_test.cc
    checkpoint_test.cc
    clock_test.cc
    health_test.cc
    lidars_test.cc
    limits_test.cc
    mangled_input_test.cc
    point_time_test.cc
    tracker_test.cc
  PRIVATE fleetlio_tracker server_test_support ZLIB::ZLIB)
target_compile_definitions(tracker_test PRIVATE FLEETLIO_CHECKPOINTS_DIR="${CMAKE_CURRENT_SOURCE_DIR}/checkpoints")
add_dependencies(tracker_test ikd-tree openvdb)
