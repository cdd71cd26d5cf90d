add_subdirectory(inputs)
add_subdirectory(tracks)

function(add_faulty_plugin name abi_major)
  add_library(${name}_plugin MODULE faulty_plugin.cc)
  target_compile_definitions(${name}_plugin PRIVATE PLUGIN_NAME="${name}" ABI_MAJOR=${abi_major})
  target_link_libraries(${name}_plugin PRIVATE fleetlio_plugin_api)
  set_target_properties(${name}_plugin PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/plugins)
endfunction()
add_faulty_plugin(throwing FLEETLIO_MAP_ABI_MAJOR)
add_faulty_plugin(future 99)

add_library(early_thread MODULE early_thread.cc)

fleetlio_test(service_test
  SOURCES bad_input_test.cc fleet_test.cc harness.cc localization_test.cc map_mirror_test.cc maps_test.cc
          process_test.cc protocol_test.cc tracking_test.cc watch_test.cc
  PRIVATE fleetlio_client fleetlio_codec test_cloud_writer test_inputs gRPC::grpc++)
target_compile_definitions(service_test PRIVATE EARLY_THREAD_LIBRARY="$<TARGET_FILE:early_thread>")
add_dependencies(service_test early_thread fleetlio-server hash-voxel ikd-tree throwing_plugin future_plugin)
