fleetlio_library(fleetlio_client
  SOURCES address.cc client.cc connection.cc fleet.cc liveness.cc local_server.cc map_mirror.cc map_point.cc maps.cc
          outage.cc resend_buffer.cc track.cc track_call.cc track_run.cc
  PUBLIC fleetlio_codec fleetlio_messages absl::status absl::statusor
  PRIVATE fleetlio_rpc absl::flat_hash_map fmt::fmt Threads::Threads)
# One unit, because gRPC's headers cost more than the code.
set_target_properties(fleetlio_client PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
