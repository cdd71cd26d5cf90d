find_library(OPENVDB_LIBRARY openvdb REQUIRED)
find_library(IMATH_LIBRARY Imath REQUIRED)

# The plugin proper is in a folder below the others, where only openvdb.so looks for it.
add_library(openvdb_map MODULE)
_fleetlio_configure(openvdb_map SOURCES openvdb_map.cc PRIVATE fleetlio_plugin_api ${OPENVDB_LIBRARY} TBB::tbb)
set_target_properties(openvdb_map PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${FLEETLIO_PLUGIN_DIR}/openvdb)
install(TARGETS openvdb_map LIBRARY DESTINATION ${FLEETLIO_PLUGIN_SUBDIR}/openvdb)

fleetlio_plugin(openvdb SOURCES lazy_loader.cc PRIVATE fleetlio_plugin_api ${CMAKE_DL_LIBS})
add_dependencies(openvdb openvdb_map)

fleetlio_program(fleetlio-vdb SOURCES vdb_main.cc PRIVATE fmt::fmt ${OPENVDB_LIBRARY} ${IMATH_LIBRARY} TBB::tbb)
# Its work is inside the library, and OpenVDB's templates take long to optimise.
target_compile_options(fleetlio-vdb PRIVATE -O1)
# If hidden, a tree's static members would exist twice, here and in the library, and one copy would never be set.
set_target_properties(fleetlio-vdb PROPERTIES CXX_VISIBILITY_PRESET default)
