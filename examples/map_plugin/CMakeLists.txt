cmake_minimum_required(VERSION 3.25)
project(ordered_map LANGUAGES CXX)

find_package(fleetlio REQUIRED COMPONENTS plugin_api)

add_library(ordered-map MODULE ordered_map.cc)
target_link_libraries(ordered-map PRIVATE fleetlio::plugin_api)
set_target_properties(ordered-map PROPERTIES PREFIX "" CXX_VISIBILITY_PRESET hidden)
