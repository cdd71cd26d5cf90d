fleetlio_library(fleetlio_map
  SOURCES journal.cc map.cc plugin_registry.cc
  PUBLIC fleetlio_geometry fleetlio_plugin_api
  PRIVATE ${CMAKE_DL_LIBS})
