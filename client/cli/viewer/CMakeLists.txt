pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)

fleetlio_library(fleetlio_cli_viewer
  SOURCES browser.cc gateway.cc relay.cc secret.cc
  PUBLIC fleetlio_cli_support fleetlio_client
  PRIVATE absl::cleanup absl::strings PkgConfig::httplib)
