fleetlio_library(test_cluster SOURCES cluster.cc)
target_compile_definitions(test_cluster PRIVATE
  "FLEETLIO_POSTGRES_SCRIPT=\"${PROJECT_SOURCE_DIR}/tests/support/postgres.py\"")

# Its cases share one PostgreSQL cluster.
fleetlio_test(store_test IN_ONE_PROCESS
  SOURCES
    faults_test.cc
    fixture.cc
    maps_test.cc
    model_test.cc
    opening_test.cc
    replicas_test.cc
    tracks_test.cc
  PRIVATE fleetlio_store test_cluster)

add_executable(store_bench EXCLUDE_FROM_ALL store_bench.cc)
target_link_libraries(store_bench PRIVATE fleetlio_store test_cluster)
