fleetlio_library(fleetlio_codec
  SOURCES cloud_decoder.cc cloud_kernels.cc cloud_report.cc cloud_view.cc column.cc point_time.cc request_parser.cc
          scattered_bytes.cc
  PUBLIC fleetlio_messages absl::status absl::statusor
  PRIVATE absl::inlined_vector absl::strings fmt::fmt hwy::hwy)
