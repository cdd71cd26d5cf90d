find_package(CLI11 REQUIRED)
find_package(spdlog REQUIRED)

fleetlio_program(fleetlio-server
  SOURCES
    capabilities.cc
    cloud_reader.cc
    listen_address.cc
    log.cc
    main.cc
    open_track.cc
    scheduler.cc
    server.cc
    track_call.cc
    track_protocol.cc
    tracking_service.cc
    wire.cc
    wire_text.cc
  PRIVATE
    fleetlio_codec fleetlio_rpc fleetlio_tracker absl::strings absl::synchronization CLI11::CLI11
    gRPC::grpc++_reflection hwy::hwy spdlog::spdlog TBB::tbb)
set_source_files_properties(capabilities.cc main.cc PROPERTIES COMPILE_DEFINITIONS
  "FLEETLIO_VERSION=\"${PROJECT_VERSION}\";FLEETLIO_PLUGIN_SUBDIR=\"${FLEETLIO_PLUGIN_SUBDIR}\"")
