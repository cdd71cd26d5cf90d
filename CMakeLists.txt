cmake_minimum_required(VERSION 3.25)
project(fleetlio VERSION 0.1.0 LANGUAGES C CXX)

option(FLEETLIO_BUILD_TESTS "Build the tests and benchmarks" ON)
set(FLEETLIO_SANITIZE "" CACHE STRING "Sanitizers for -fsanitize=, such as address,undefined")

include(GNUInstallDirs)
include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Targets.cmake)

add_subdirectory(proto)

add_subdirectory(plugins)

add_subdirectory(server)

add_subdirectory(client)

add_subdirectory(deploy)

include(cmake/Package.cmake)

if(FLEETLIO_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
