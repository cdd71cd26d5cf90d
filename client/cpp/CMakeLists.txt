fleetlio_library(fleetlio_client
  SOURCES client.cc local_server.cc map_mirror.cc track.cc
  PUBLIC fleetlio_messages absl::status absl::statusor
  PRIVATE fleetlio_rpc absl::flat_hash_map fmt::fmt Threads::Threads)
