fleetlio_library(server_test_support
  SOURCES simulated.cc
  PUBLIC fleetlio_estimators fleetlio_simulation
  PRIVATE test_support)
add_dependencies(server_test_support hash-voxel)
