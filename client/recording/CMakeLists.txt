find_package(BZip2 REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(yaml-cpp REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(recording_codecs REQUIRED IMPORTED_TARGET GLOBAL liblz4 liblzf libzstd)

set(sources
  config.cc
  error.cc
  mcap_writer.cc
  output_file.cc
  point_file.cc
  poses.cc
  recording.cc
  ros1_bag_writer.cc
  source.cc
  topics.cc
  trajectory.cc
  transform_tree.cc
  bags/bag_files.cc
  bags/bag_source.cc
  bags/container.cc
  bags/mcap.cc
  bags/record_merger.cc
  bags/ros1_bag.cc
  bags/sqlite_bag.cc
  folders/file_times.cc
  folders/imu_table.cc
  folders/kitti_drive.cc
  folders/series.cc
  folders/sweep_folder.cc
  io/bytes.cc
  io/decompress.cc
  io/files.cc
  points/fields.cc
  points/pcd.cc
  points/ply.cc
  points/point_records.cc
  ros/decode.cc
  ros/definitions.cc
  ros/encode.cc
  text/cells.cc
  text/numbers.cc
  text/strings.cc
  text/text_reader.cc
  text/time_table.cc
  text/yaml.cc
)
fleetlio_library(fleetlio_recording
  SOURCES ${sources}
  PUBLIC fleetlio_codec fleetlio_messages
  PRIVATE BZip2::BZip2 Eigen3::Eigen fmt::fmt PkgConfig::recording_codecs SQLite::SQLite3 yaml-cpp ZLIB::ZLIB)
# The files are small and share their headers, which cost more to compile than they do.
set_target_properties(fleetlio_recording PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 12)
