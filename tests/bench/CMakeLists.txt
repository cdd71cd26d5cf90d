add_executable(fleetlio-plugin-bench)
_fleetlio_configure(fleetlio-plugin-bench SOURCES plugin_bench.cc PRIVATE plugin_conformance)
target_compile_definitions(fleetlio-plugin-bench PRIVATE FLEETLIO_PLUGIN_SUBDIR="${FLEETLIO_PLUGIN_SUBDIR}")
set_target_properties(fleetlio-plugin-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${FLEETLIO_BIN_DIR})
add_dependencies(fleetlio-plugin-bench hash-voxel ikd-tree openvdb)

add_executable(fleetlio-loop-bench EXCLUDE_FROM_ALL)
_fleetlio_configure(fleetlio-loop-bench SOURCES loop_bench.cc PRIVATE fleetlio_mapping fleetlio_recording)
set_target_properties(fleetlio-loop-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${FLEETLIO_BIN_DIR})

add_executable(fleetlio-checkpoint-bench EXCLUDE_FROM_ALL)
_fleetlio_configure(fleetlio-checkpoint-bench SOURCES checkpoint_bench.cc PRIVATE fleetlio_recording fleetlio_tracks)
set_target_properties(fleetlio-checkpoint-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${FLEETLIO_BIN_DIR})
