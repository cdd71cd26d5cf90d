# The service without gRPC, which is not built for ThreadSanitizer and is too slow to fuzz through.
fleetlio_library(test_rig SOURCES rig.cc PUBLIC fleetlio_tracks test_inputs)
target_compile_definitions(test_rig PRIVATE PLUGIN_DIR="${FLEETLIO_PLUGIN_DIR}")
add_dependencies(test_rig hash-voxel)

fleetlio_test(tracks_test SOURCES old_stores_test.cc replicas_test.cc resume_test.cc throttle_test.cc
  PRIVATE fleetlio_client test_rig TBB::tbb)
target_compile_definitions(tracks_test PRIVATE OLD_STORES_DIR="${CMAKE_CURRENT_SOURCE_DIR}/stores")
