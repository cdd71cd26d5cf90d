find_library(OPENVDB_LIBRARY openvdb REQUIRED)
find_library(IMATH_LIBRARY Imath REQUIRED)

fleetlio_plugin(openvdb SOURCES openvdb_map.cc PRIVATE fleetlio_plugin_api ${OPENVDB_LIBRARY} TBB::tbb)

fleetlio_program(fleetlio-vdb SOURCES vdb_main.cc PRIVATE fmt::fmt ${OPENVDB_LIBRARY} ${IMATH_LIBRARY} TBB::tbb)
# Its work is inside the library, and OpenVDB's templates take long to optimise.
target_compile_options(fleetlio-vdb PRIVATE -O1)
