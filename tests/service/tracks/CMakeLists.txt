# The service without gRPC, which is not built for ThreadSanitizer and is too slow to fuzz through.
fleetlio_library(test_rig SOURCES rig.cc PUBLIC fleetlio_tracks test_inputs)
target_compile_definitions(test_rig PRIVATE PLUGIN_DIR="${FLEETLIO_PLUGIN_DIR}")
add_dependencies(test_rig hash-voxel)

fleetlio_test(tracks_test SOURCES replicas_test.cc resume_test.cc PRIVATE fleetlio_client test_rig TBB::tbb)
