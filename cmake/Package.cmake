# What `find_package(fleetlio)` finds. The programs and plugins install themselves.
include(CMakePackageConfigHelpers)

set(package_dir lib/cmake/fleetlio)
set(include_dir include/fleetlio)

# The targets fleetlio_NAME become fleetlio::NAME, in the package's component PART.
function(_fleetlio_export part install_component)
  foreach(name IN LISTS ARGN)
    set_target_properties(fleetlio_${name} PROPERTIES EXPORT_NAME ${name})
    target_compile_features(fleetlio_${name} INTERFACE cxx_std_20)
    install(TARGETS fleetlio_${name} EXPORT fleetlio-${part} COMPONENT ${install_component}
      ARCHIVE DESTINATION lib/fleetlio INCLUDES DESTINATION ${include_dir})
  endforeach()
  install(EXPORT fleetlio-${part} NAMESPACE fleetlio:: DESTINATION ${package_dir} COMPONENT ${install_component})
endfunction()

function(_fleetlio_install_headers folder install_component)
  list(TRANSFORM ARGN REPLACE "(.+)" "${PROJECT_SOURCE_DIR}/${folder}/\\1.h" OUTPUT_VARIABLE patterns)
  file(GLOB headers ${patterns})
  install(FILES ${headers} DESTINATION ${include_dir}/${folder} COMPONENT ${install_component})
endfunction()

_fleetlio_export(plugin_api plugin-api plugin_api)
_fleetlio_install_headers(plugins/api plugin-api *)

_fleetlio_export(client client client codec messages rpc)
_fleetlio_install_headers(client/cpp client
  client connect_options fleet link_event local_server map_mirror map_point maps track)
_fleetlio_install_headers(proto/cpp client
  cloud_decoder cloud_report compact_encoder limits packed_points scattered_bytes)
install(DIRECTORY client/cpp/umbrella/ DESTINATION ${include_dir}/fleetlio COMPONENT client)
install(DIRECTORY ${PROJECT_BINARY_DIR}/generated/fleetlio DESTINATION ${include_dir} COMPONENT client
  FILES_MATCHING PATTERN *.pb.h)
install(DIRECTORY proto/fleetlio DESTINATION share/fleetlio/proto COMPONENT client FILES_MATCHING PATTERN *.proto)

_fleetlio_export(recording client recording)
_fleetlio_install_headers(client/recording client error message recording topics transform_tree)

write_basic_package_version_file(fleetlio-config-version.cmake COMPATIBILITY SameMajorVersion)
foreach(install_component client plugin-api)
  install(FILES cmake/fleetlio-config.cmake ${PROJECT_BINARY_DIR}/fleetlio-config-version.cmake
    DESTINATION ${package_dir} COMPONENT ${install_component})
endforeach()
