find_package(CLI11 REQUIRED)
find_package(yaml-cpp REQUIRED)

add_subdirectory(insight)
add_subdirectory(access)

set(settings_sources settings/checks.cc settings/cpu_quota.cc settings/settings.cc settings/sources.cc)
set(process_sources lifecycle.cc listen_address.cc main.cc process.cc)
set(listener_sources interceptors.cc listener.cc)

fleetlio_program(fleetlio-server
  SOURCES
    capabilities.cc
    tracks/cloud_reader.cc
    tracks/event_log.cc
    tracks/fleet.cc
    fleet_service.cc
    tracks/live_track.cc
    map_service.cc
    tracks/open_track.cc
    scheduler.cc
    server.cc
    track_call.cc
    tracks/track_protocol.cc
    tracking_service.cc
    tracks/wire.cc
    ${settings_sources}
    ${process_sources}
    ${listener_sources}
    command_line.cc
  PRIVATE
    fleetlio_access fleetlio_codec fleetlio_insight fleetlio_rpc fleetlio_store fleetlio_tracker absl::strings
    absl::synchronization absl::time CLI11::CLI11 gRPC::grpc++_reflection hwy::hwy TBB::tbb yaml-cpp)
# These compile as one unit, because the headers of gRPC, Protobuf and Eigen cost more than the code.
set_target_properties(fleetlio-server PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(tracks/event_log.cc tracks/fleet.cc fleet_service.cc tracks/live_track.cc map_service.cc
  PROPERTIES UNITY_GROUP fleet)
foreach(group settings process listener)
  set_source_files_properties(${${group}_sources} PROPERTIES UNITY_GROUP ${group})
endforeach()
target_compile_definitions(fleetlio-server PRIVATE
  FLEETLIO_VERSION="${PROJECT_VERSION}" FLEETLIO_PLUGIN_SUBDIR="${FLEETLIO_PLUGIN_SUBDIR}")
