fleetlio_library(fleetlio_geometry
  SOURCES points.cc pose.cc s2.cc so3.cc symmetric.cc voxel_index.cc
  PUBLIC fleetlio_base Eigen3::Eigen hwy::hwy)
# Kernels hold vectors in structs, which the sizeless vectors of SVE and RVV forbid. The oldest x86 sets are not worth
# their build time; such processors run the scalar code.
target_compile_definitions(fleetlio_geometry PUBLIC
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
