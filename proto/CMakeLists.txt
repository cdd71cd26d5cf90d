file(GLOB api_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} fleetlio/v1/*.proto)
list(TRANSFORM api_files PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/ OUTPUT_VARIABLE api_paths)
set(service_files fleetlio/v1/fleet.proto fleetlio/v1/maps.proto fleetlio/v1/tracking.proto)

set(generated_dir ${PROJECT_BINARY_DIR}/generated)
list(TRANSFORM api_files REPLACE "(.*)\\.proto" "${generated_dir}/\\1.pb.cc" OUTPUT_VARIABLE message_sources)
list(TRANSFORM service_files REPLACE "(.*)\\.proto" "${generated_dir}/\\1.grpc.pb.cc" OUTPUT_VARIABLE service_sources)
list(TRANSFORM message_sources REPLACE "\\.cc$" ".h" OUTPUT_VARIABLE message_headers)
list(TRANSFORM service_sources REPLACE "\\.cc$" ".h" OUTPUT_VARIABLE service_headers)
file(MAKE_DIRECTORY ${generated_dir})

add_custom_command(
  OUTPUT ${message_sources} ${message_headers}
  COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} --cpp_out=${generated_dir} ${api_files}
  DEPENDS ${api_paths})
add_custom_command(
  OUTPUT ${service_sources} ${service_headers}
  COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} --grpc_out=${generated_dir}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> ${service_files}
  DEPENDS ${api_paths})

add_library(fleetlio_messages STATIC ${message_sources})
target_include_directories(fleetlio_messages SYSTEM PUBLIC $<BUILD_INTERFACE:${generated_dir}>)
target_link_libraries(fleetlio_messages PUBLIC protobuf::libprotobuf)

add_library(fleetlio_rpc STATIC ${service_sources})
target_link_libraries(fleetlio_rpc PUBLIC fleetlio_messages gRPC::grpc++)

add_subdirectory(cpp)
