fleetlio_library(fleetlio_sweep
  SOURCES deskew.cc features.cc rings.cc sampling.cc surface_normals.cc voxel_filter.cc
  PUBLIC fleetlio_inertial)
