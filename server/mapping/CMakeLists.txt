find_package(Ceres 2.1 REQUIRED)

fleetlio_library(fleetlio_mapping
  SOURCES
    coarse_search.cc
    depth_image.cc
    fit.cc
    graph_solver.cc
    keyframe.cc
    localizer.cc
    loop_finder.cc
    map_view.cc
    map_writer.cc
    mapper.cc
    memory_tiles.cc
    observation.cc
    occupancy_pyramid.cc
    options.cc
    place_search.cc
    pose_graph.cc
    probe.cc
    recorder.cc
    relocalizer.cc
    site_map.cc
    surface_tile.cc
    tile.cc
  PUBLIC fleetlio_estimators
  PRIVATE Ceres::ceres)
# The files are small and share their headers, which cost more to compile and lint than they do.
set_target_properties(fleetlio_mapping PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 11)
set_source_files_properties(graph_solver.cc occupancy_pyramid.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
