find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

# Each folder compiles as one unit, because the headers of Eigen and Protobuf cost more than the code.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

add_subdirectory(support)
add_subdirectory(evaluation)
add_subdirectory(inspection)
add_subdirectory(load)
add_subdirectory(outputs)
add_subdirectory(viewer)

fleetlio_program(fleetlio
  SOURCES eval.cc inspect.cc interruption.cc loadtest.cc main.cc map_saver.cc maps.cc options.cc replay.cc run.cc
          server.cc simulate.cc simulated_messages.cc track_setup.cc tracks.cc view.cc watch.cc
  PRIVATE fleetlio_cli_evaluation fleetlio_cli_inspection fleetlio_cli_load fleetlio_cli_outputs fleetlio_cli_viewer
          fleetlio_client fleetlio_simulation absl::strings CLI11::CLI11)
set_source_files_properties(main.cc PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON
  COMPILE_OPTIONS -O1
  COMPILE_DEFINITIONS FLEETLIO_VERSION="${PROJECT_VERSION}")
