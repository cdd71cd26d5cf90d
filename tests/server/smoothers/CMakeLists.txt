fleetlio_test(smoothers_test
  SOURCES
    factors_test.cc features_test.cc lio_mapping_test.cc preintegration_test.cc rig.cc semi_elastic_test.cc
    smoothers_test.cc
  PRIVATE fleetlio_estimators fleetlio_simulation)
add_dependencies(smoothers_test hash-voxel)
