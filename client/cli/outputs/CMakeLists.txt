# The report's page, style and script become one string in the program.
foreach(part html css js)
  file(READ report/page.${part} report_${part})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS report/page.${part})
endforeach()
string(CONFIGURE "${report_html}" report_page @ONLY)
file(CONFIGURE OUTPUT report_page.inc CONTENT "R\"page(@report_page@)page\"\n" @ONLY)

fleetlio_library(fleetlio_cli_outputs
  SOURCES exports.cc map_files.cc output_folder.cc report.cc summary.cc track_history.cc trajectory_files.cc
  PUBLIC fleetlio_cli_support
  PRIVATE absl::flat_hash_set absl::strings)
target_include_directories(fleetlio_cli_outputs PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
