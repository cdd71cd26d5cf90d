set(plugins hash-voxel ikd-tree openvdb)
foreach(plugin IN LISTS plugins)
  add_test(NAME Conformance.${plugin} COMMAND fleetlio-check-plugin $<TARGET_FILE:${plugin}>)
endforeach()

fleetlio_test(plugins_test
  SOURCES abi_test.cc kd_tree_test.cc plugins_test.cc
  PRIVATE hwy::hwy kd_tree plugin_conformance)
add_dependencies(plugins_test ${plugins})

add_library(wrong_plugin MODULE)
_fleetlio_configure(wrong_plugin SOURCES wrong_plugin.cc PRIVATE fleetlio_plugin_api ${CMAKE_DL_LIBS})

# The test builds the example outside the tree. Naming it here lets clang-tidy see it too.
add_library(example_plugin OBJECT EXCLUDE_FROM_ALL)
_fleetlio_configure(example_plugin
  SOURCES ${PROJECT_SOURCE_DIR}/examples/map_plugin/ordered_map.cc PRIVATE fleetlio_plugin_api)
