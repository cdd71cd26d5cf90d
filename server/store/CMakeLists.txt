find_package(SQLite3 REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(store_zstd REQUIRED IMPORTED_TARGET GLOBAL libzstd)

fleetlio_library(fleetlio_store
  SOURCES
    background.cc
    envelope.cc
    map_format.cc
    map_library.cc
    map_writer.cc
    sqlite/database.cc
    sqlite/holds.cc
    sqlite/schema.cc
    sqlite/sqlite_store.cc
    store.cc
    stored_map.cc
    thinner.cc
    track_archive.cc
  PUBLIC fleetlio_mapping fleetlio_messages absl::flat_hash_map absl::flat_hash_set
  PRIVATE PkgConfig::store_zstd SQLite::SQLite3 Threads::Threads ZLIB::ZLIB)
# One unit, because the headers of Eigen and Protobuf cost more than the code.
set_target_properties(fleetlio_store PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
