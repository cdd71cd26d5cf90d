# find_package(fleetlio [COMPONENTS ...]). Only the libraries that the named components need are looked for.
#
#   client      fleetlio::client, fleetlio::codec     by default
#   plugin_api  fleetlio::plugin_api                  by default
#   recording   fleetlio::recording, and all of client
include(CMakeFindDependencyMacro)

set(_fleetlio_parts ${fleetlio_FIND_COMPONENTS})
if(NOT _fleetlio_parts)
  set(_fleetlio_parts client plugin_api)
endif()
if(recording IN_LIST _fleetlio_parts)
  list(PREPEND _fleetlio_parts client)
  list(REMOVE_DUPLICATES _fleetlio_parts)
endif()

if(client IN_LIST _fleetlio_parts)
  find_dependency(Threads)
  find_dependency(ZLIB)
  find_dependency(Protobuf)
  foreach(_fleetlio_library absl fmt gRPC hwy)
    find_dependency(${_fleetlio_library} CONFIG)
  endforeach()
  get_filename_component(fleetlio_PROTO_DIR ${CMAKE_CURRENT_LIST_DIR}/../../../share/fleetlio/proto ABSOLUTE)
endif()
if(recording IN_LIST _fleetlio_parts)
  foreach(_fleetlio_library BZip2 Eigen3 PkgConfig SQLite3 yaml-cpp)
    find_dependency(${_fleetlio_library})
  endforeach()
  pkg_check_modules(recording_codecs REQUIRED QUIET IMPORTED_TARGET liblz4 liblzf libzstd)
endif()

foreach(_fleetlio_part IN LISTS _fleetlio_parts)
  include(${CMAKE_CURRENT_LIST_DIR}/fleetlio-${_fleetlio_part}.cmake OPTIONAL RESULT_VARIABLE _fleetlio_file)
  if(_fleetlio_file)
    set(fleetlio_${_fleetlio_part}_FOUND TRUE)
  elseif(fleetlio_FIND_REQUIRED_${_fleetlio_part})
    set(fleetlio_FOUND FALSE)
    set(fleetlio_NOT_FOUND_MESSAGE "The component '${_fleetlio_part}' is unknown or not installed.")
  endif()
endforeach()
