find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

add_subdirectory(support)

# The folders here mirror the tree, and each that has a CMakeLists.txt is a test program.
file(GLOB test_lists CONFIGURE_DEPENDS */CMakeLists.txt server/*/CMakeLists.txt client/*/CMakeLists.txt)
list(FILTER test_lists EXCLUDE REGEX "/tests/support/CMakeLists.txt$")
foreach(test_list IN LISTS test_lists)
  get_filename_component(folder ${test_list} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
