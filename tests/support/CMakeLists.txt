fleetlio_library(test_support SOURCES files.cc PUBLIC GTest::gmock)
# Defined for this one file, so that no other test's compilation depends on where the checkout is.
set_source_files_properties(files.cc PROPERTIES COMPILE_DEFINITIONS
  "FLEETLIO_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";FLEETLIO_PLUGIN_DIR=\"${FLEETLIO_PLUGIN_DIR}\"")
