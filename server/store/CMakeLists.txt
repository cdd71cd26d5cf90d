find_package(SQLite3 REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(store_libpq REQUIRED IMPORTED_TARGET GLOBAL libpq)
pkg_check_modules(store_zstd REQUIRED IMPORTED_TARGET GLOBAL libzstd)

fleetlio_library(fleetlio_store
  SOURCES
    background.cc
    envelope.cc
    map_format.cc
    map_library.cc
    map_writer.cc
    postgres/connection.cc
    postgres/database.cc
    postgres/holds.cc
    postgres/link.cc
    postgres/schema.cc
    postgres/url.cc
    sql/garbage.cc
    sql/pool.cc
    sql/replicas.cc
    sql/schema.cc
    sql/sql_store.cc
    sql/tracks.cc
    sqlite/connection.cc
    sqlite/database.cc
    sqlite/holds.cc
    store.cc
    stored_map.cc
    thinner.cc
  PUBLIC fleetlio_mapping fleetlio_messages absl::flat_hash_map absl::flat_hash_set
  PRIVATE absl::strings PkgConfig::store_libpq PkgConfig::store_zstd SQLite::SQLite3 Threads::Threads ZLIB::ZLIB)
# One unit, because the headers of Eigen and Protobuf cost more than the code.
set_target_properties(fleetlio_store PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
