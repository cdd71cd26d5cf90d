fleetlio_test(recording_test SOURCES recording_test.cc PRIVATE fleetlio_recording fmt::fmt)

# The Python tests in this folder drive it.
add_executable(recording_probe probe.cc)
target_link_libraries(recording_probe PRIVATE fleetlio_recording fmt::fmt)
target_compile_options(recording_probe PRIVATE ${FLEETLIO_WARNINGS} -O1)
