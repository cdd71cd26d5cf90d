fleetlio_test(smoothers_test
  SOURCES
    factors_test.cc features_test.cc lio_mapping_test.cc preintegration_test.cc semi_elastic_test.cc smoothers_test.cc
  PRIVATE server_test_support)
