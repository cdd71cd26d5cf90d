find_package(ZLIB REQUIRED)

fleetlio_library(fleetlio_base
  SOURCES archive.cc checkpointer.cc cpu_meter.cc diagnostics.cc options.cc parallel.cc text.cc
  PUBLIC absl::status absl::statusor absl::function_ref fmt::fmt
  PRIVATE absl::strings TBB::tbb ZLIB::ZLIB)
