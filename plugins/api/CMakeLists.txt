add_library(fleetlio_plugin_api INTERFACE)
_fleetlio_expose_folder(fleetlio_plugin_api INTERFACE)
target_compile_features(fleetlio_plugin_api INTERFACE cxx_std_20)
set_target_properties(fleetlio_plugin_api PROPERTIES EXPORT_NAME plugin_api)

# Outside the tree: find_package(fleetlio-plugin) and link fleetlio::plugin_api.
file(GLOB headers CONFIGURE_DEPENDS *.h)
install(FILES ${headers} DESTINATION include/fleetlio/plugins/api COMPONENT plugin-api)
install(TARGETS fleetlio_plugin_api EXPORT fleetlio-plugin-config INCLUDES DESTINATION include/fleetlio)
install(EXPORT fleetlio-plugin-config NAMESPACE fleetlio:: DESTINATION share/cmake/fleetlio-plugin COMPONENT plugin-api)

add_subdirectory(conformance)
