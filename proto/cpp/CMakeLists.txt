find_package(ZLIB REQUIRED)
find_library(DEFLATE deflate REQUIRED)

fleetlio_library(fleetlio_codec
  SOURCES cloud_decoder.cc cloud_kernels.cc cloud_report.cc cloud_view.cc column.cc compact_decoder.cc
          compact_encoder.cc number_columns.cc packed_points.cc point_time.cc range_filter.cc request_parser.cc
          scattered_bytes.cc thinning.cc
  PUBLIC fleetlio_messages absl::status absl::statusor
  PRIVATE ${DEFLATE} absl::inlined_vector absl::strings fmt::fmt hwy::hwy ZLIB::ZLIB)
# At -O2, GCC vectorises no loop of unknown length.
set_source_files_properties(compact_decoder.cc PROPERTIES COMPILE_OPTIONS -O3)
