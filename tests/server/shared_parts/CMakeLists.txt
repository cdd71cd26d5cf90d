fleetlio_test(shared_parts_test
  SOURCES base_test.cc geometry_test.cc inertial_test.cc map_test.cc sweep_test.cc
  PRIVATE server_test_support fleetlio_map fleetlio_sweep TBB::tbb)
