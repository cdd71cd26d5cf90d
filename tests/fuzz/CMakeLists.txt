# Every build compiles the targets, so that they stay in step; only ./dev fuzz has the runtime to link them.
find_package(ZLIB REQUIRED)
fleetlio_library(fuzz_targets SOURCES targets.cc PRIVATE fleetlio_codec fleetlio_recording fmt::fmt ZLIB::ZLIB)
if(FLEETLIO_SANITIZE MATCHES "fuzzer-no-link")
  add_executable(fuzzer $<TARGET_OBJECTS:fuzz_targets>)
  target_link_libraries(fuzzer PRIVATE fleetlio_codec fleetlio_recording fmt::fmt ZLIB::ZLIB)
  target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)
endif()
