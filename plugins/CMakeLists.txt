# Without fused multiply-adds, every plugin gives the same bits on every instruction set. Without traps, the compiler
# may vectorise a choice between floats.
add_compile_options(-ffp-contract=off -fno-trapping-math)

add_subdirectory(api)
add_subdirectory(hash_voxel)
add_subdirectory(ikd_tree)
add_subdirectory(openvdb)
