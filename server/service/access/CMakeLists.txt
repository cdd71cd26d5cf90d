find_package(OpenSSL REQUIRED)

fleetlio_library(fleetlio_access
  SOURCES access.cc text_file.cc tls.cc token_commands.cc token_file.cc
  PUBLIC fleetlio_store
  PRIVATE fleetlio_insight absl::strings gRPC::grpc++ OpenSSL::SSL)
# One unit, because the headers of gRPC cost more than the code.
set_target_properties(fleetlio_access PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
