fleetlio_library(fleetlio_cli_support
  SOURCES console.cc diagnostics.cc fleet_text.cc json.cc outages.cc pose.cc text.cc
  PUBLIC fleetlio_client fleetlio_recording absl::statusor Eigen3::Eigen fmt::fmt nlohmann_json::nlohmann_json)
