# A folder includes only those listed above it.
add_subdirectory(base)
add_subdirectory(geometry)
add_subdirectory(inertial)
add_subdirectory(sweep)
add_subdirectory(map)
add_subdirectory(estimators)
add_subdirectory(mapping)
add_subdirectory(tracker)
add_subdirectory(store)
add_subdirectory(service)

# Parsing Eigen and the vector intrinsics is half of each file's build time.
target_precompile_headers(fleetlio_geometry PRIVATE
  <algorithm> <functional> <memory> <optional> <span> <string> <vector>
  <Eigen/Geometry> <absl/status/statusor.h> <fmt/format.h>)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  target_precompile_headers(fleetlio_geometry PRIVATE <immintrin.h>)
endif()
foreach(folder inertial sweep map estimators mapping tracker)
  target_precompile_headers(fleetlio_${folder} REUSE_FROM fleetlio_geometry)
  # Lets ccache see which precompiled header a file uses.
  target_compile_options(fleetlio_${folder} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fpch-preprocess>)
endforeach()
