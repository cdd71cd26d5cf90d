fleetlio_test(sr_as_lio_test
  SOURCES as_lio_test.cc both_test.cc point_stream_test.cc soft_margin_map_test.cc sr_lio_test.cc
  PRIVATE server_test_support)
