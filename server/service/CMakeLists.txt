find_package(CLI11 REQUIRED)
find_package(spdlog REQUIRED)

fleetlio_program(fleetlio-server
  SOURCES
    capabilities.cc
    tracks/cloud_reader.cc
    tracks/event_log.cc
    tracks/fleet.cc
    fleet_service.cc
    listen_address.cc
    tracks/live_track.cc
    insight/log.cc
    main.cc
    map_service.cc
    tracks/open_track.cc
    scheduler.cc
    server.cc
    track_call.cc
    tracks/track_protocol.cc
    tracking_service.cc
    tracks/wire.cc
    insight/wire_text.cc
  PRIVATE
    fleetlio_codec fleetlio_rpc fleetlio_store fleetlio_tracker absl::strings absl::synchronization CLI11::CLI11
    gRPC::grpc++_reflection hwy::hwy spdlog::spdlog TBB::tbb)
# These compile as one unit, because the headers of gRPC, Protobuf and Eigen cost more than the code.
set_target_properties(fleetlio-server PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(tracks/event_log.cc tracks/fleet.cc fleet_service.cc tracks/live_track.cc map_service.cc
  PROPERTIES UNITY_GROUP fleet)
set_source_files_properties(capabilities.cc main.cc PROPERTIES COMPILE_DEFINITIONS
  "FLEETLIO_VERSION=\"${PROJECT_VERSION}\";FLEETLIO_PLUGIN_SUBDIR=\"${FLEETLIO_PLUGIN_SUBDIR}\"")
