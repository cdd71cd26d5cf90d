fleetlio_plugin(hash-voxel
  SOURCES find_neighbors.cc find_surfaces.cc hash_voxel.cc insert.cc
  PRIVATE fleetlio_plugin_api hwy::hwy)
# Every processor with SSSE3 but without SSE4 is too old to be worth the compile time.
target_compile_definitions(hash-voxel PRIVATE HWY_DISABLED_TARGETS=HWY_SSSE3)
