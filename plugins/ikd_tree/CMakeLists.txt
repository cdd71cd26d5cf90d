fleetlio_library(kd_tree SOURCES kd_tree.cc PUBLIC fleetlio_plugin_api)

fleetlio_plugin(ikd-tree SOURCES ikd_tree.cc PRIVATE kd_tree)
