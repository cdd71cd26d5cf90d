find_package(nlohmann_json REQUIRED)
find_package(spdlog REQUIRED)
pkg_check_modules(insight_httplib REQUIRED IMPORTED_TARGET GLOBAL cpp-httplib)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET GLOBAL prometheus-cpp-core)

fleetlio_library(fleetlio_insight
  SOURCES log.cc metrics.cc monitor.cc readiness.cc wire_text.cc
  PUBLIC absl::status absl::statusor
  PRIVATE absl::strings fmt::fmt nlohmann_json::nlohmann_json PkgConfig::insight_httplib PkgConfig::prometheus
          spdlog::spdlog)
set_source_files_properties(metrics.cc PROPERTIES COMPILE_DEFINITIONS "FLEETLIO_VERSION=\"${PROJECT_VERSION}\"")
