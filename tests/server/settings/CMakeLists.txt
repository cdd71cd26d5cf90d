fleetlio_test(cpu_quota_test
  SOURCES cpu_quota_test.cc ${PROJECT_SOURCE_DIR}/server/service/settings/cpu_quota.cc
  PRIVATE absl::strings TBB::tbb)
target_include_directories(cpu_quota_test PRIVATE ${PROJECT_SOURCE_DIR})
