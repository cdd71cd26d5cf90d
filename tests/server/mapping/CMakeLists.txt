fleetlio_test(mapping_test
  SOURCES
    robot.cc
    localizer_test.cc
    pose_graph_test.cc
    recorder_test.cc
    search_test.cc
    site_map_test.cc
    through_tracker_test.cc
  PRIVATE fleetlio_tracker server_test_support)
add_dependencies(mapping_test ikd-tree)
