find_package(CLI11 REQUIRED)
find_package(yaml-cpp REQUIRED)

add_subdirectory(insight)
add_subdirectory(access)
add_subdirectory(tracks)

set(calls_sources
  capabilities.cc fleet_service.cc map_service.cc scheduler.cc server.cc track_call.cc tracking_service.cc)
set(settings_sources settings/checks.cc settings/cpu_quota.cc settings/settings.cc settings/sources.cc)
set(process_sources lifecycle.cc listen_address.cc main.cc process.cc)
set(listener_sources interceptors.cc listener.cc)

fleetlio_program(fleetlio-server
  SOURCES
    ${calls_sources}
    ${settings_sources}
    ${process_sources}
    ${listener_sources}
    command_line.cc
  PRIVATE
    fleetlio_access fleetlio_insight fleetlio_rpc fleetlio_tracks absl::strings
    absl::synchronization absl::time CLI11::CLI11 gRPC::grpc++_reflection hwy::hwy TBB::tbb yaml-cpp)
# These compile as one unit, because the headers of gRPC, Protobuf and Eigen cost more than the code.
set_target_properties(fleetlio-server PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(group calls settings process listener)
  set_source_files_properties(${${group}_sources} PROPERTIES UNITY_GROUP ${group})
endforeach()
target_compile_definitions(fleetlio-server PRIVATE
  FLEETLIO_VERSION="${PROJECT_VERSION}" FLEETLIO_PLUGIN_SUBDIR="${FLEETLIO_PLUGIN_SUBDIR}")
