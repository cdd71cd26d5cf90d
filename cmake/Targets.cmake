# The build tree has the layout of an installation, so the programs find each other and the plugins the same way.
set(FLEETLIO_PLUGIN_SUBDIR lib/fleetlio/plugins)
set(FLEETLIO_BIN_DIR ${PROJECT_BINARY_DIR}/bin)
set(FLEETLIO_PLUGIN_DIR ${PROJECT_BINARY_DIR}/${FLEETLIO_PLUGIN_SUBDIR})

# The programs and plugins, without the tests.
add_custom_target(product)

# Gives the target an include root that holds only the current folder. Headers are named by their path from the
# project's root, yet one from a folder that the target does not link is not found: includes run one way.
function(_fleetlio_expose_folder target scope)
  file(RELATIVE_PATH folder ${PROJECT_SOURCE_DIR} ${CMAKE_CURRENT_SOURCE_DIR})
  string(REPLACE "/" "_" root_name ${folder})
  set(root ${PROJECT_BINARY_DIR}/include/${root_name})
  get_filename_component(parent ${root}/${folder} DIRECTORY)
  file(MAKE_DIRECTORY ${parent})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${root}/${folder} SYMBOLIC)
  target_include_directories(${target} ${scope} $<BUILD_INTERFACE:${root}>)
endfunction()

macro(_fleetlio_configure target)
  cmake_parse_arguments(arg "IN_ONE_PROCESS" "" "SOURCES;PUBLIC;PRIVATE" ${ARGN})
  target_sources(${target} PRIVATE ${arg_SOURCES})
  target_link_libraries(${target} PUBLIC ${arg_PUBLIC} PRIVATE ${arg_PRIVATE})
  target_compile_options(${target} PRIVATE ${FLEETLIO_WARNINGS})
  _fleetlio_expose_folder(${target} PUBLIC)
endmacro()

# Each of these takes: NAME SOURCES files... [PUBLIC libraries...] [PRIVATE libraries...]
function(fleetlio_library name)
  add_library(${name} STATIC)
  _fleetlio_configure(${name} ${ARGN})
endfunction()

function(fleetlio_program name)
  add_executable(${name})
  _fleetlio_configure(${name} ${ARGN})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${FLEETLIO_BIN_DIR})
  add_dependencies(product ${name})
  install(TARGETS ${name} RUNTIME DESTINATION bin)
endfunction()

function(fleetlio_plugin name)
  add_library(${name} MODULE)
  _fleetlio_configure(${name} ${ARGN})
  set_target_properties(${name} PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${FLEETLIO_PLUGIN_DIR})
  add_dependencies(product ${name})
  install(TARGETS ${name} LIBRARY DESTINATION ${FLEETLIO_PLUGIN_SUBDIR})
endfunction()

# One GoogleTest program. Its sources compile as one unit, because the headers cost more than the tests. Each case
# gets a process of its own, unless IN_ONE_PROCESS follows the name.
function(fleetlio_test name)
  add_executable(${name})
  _fleetlio_configure(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE test_support GTest::gmock_main)
  target_compile_options(${name} PRIVATE -O1)
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  if(arg_IN_ONE_PROCESS)
    add_test(NAME ${name} COMMAND ${name})
    set_tests_properties(${name} PROPERTIES TIMEOUT 600)
  else()
    gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 300)
  endif()
endfunction()
