fleetlio_test(client_test
  SOURCES address_test.cc liveness_test.cc resend_buffer_test.cc track_test.cc
  PRIVATE fleetlio_client)
add_dependencies(client_test fleetlio-server hash-voxel)
