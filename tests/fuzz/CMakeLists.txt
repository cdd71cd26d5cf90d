# Every build compiles the targets, so that they stay in step; only ./dev fuzz has the runtime to link them.
fleetlio_library(fuzz_targets SOURCES targets.cc PRIVATE fleetlio_codec fleetlio_recording fmt::fmt)
if(FLEETLIO_SANITIZE MATCHES "fuzzer-no-link")
  add_executable(fuzzer $<TARGET_OBJECTS:fuzz_targets>)
  target_link_libraries(fuzzer PRIVATE fleetlio_recording fmt::fmt)
  target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)
endif()
