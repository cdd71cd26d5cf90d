fleetlio_library(test_cloud_writer SOURCES cloud_writer.cc PUBLIC fleetlio_messages PRIVATE fleetlio_codec)

find_package(ZLIB REQUIRED)
fleetlio_test(codec_test
  SOURCES cloud_decoder_test.cc compact_cloud_test.cc number_columns_test.cc packed_points_test.cc point_time_test.cc
          request_parser_test.cc
  PRIVATE fleetlio_codec hwy::hwy test_cloud_writer ZLIB::ZLIB)

# Built on request: ./dev build decoder_benchmark
find_package(benchmark REQUIRED)
add_executable(decoder_benchmark EXCLUDE_FROM_ALL decoder_benchmark.cc)
target_link_libraries(decoder_benchmark PRIVATE benchmark::benchmark fleetlio_codec test_cloud_writer)
