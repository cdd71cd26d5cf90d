# A folder includes only those listed above it.
add_subdirectory(base)
add_subdirectory(geometry)
add_subdirectory(inertial)
add_subdirectory(sweep)
add_subdirectory(map)
add_subdirectory(estimators)
add_subdirectory(tracker)
add_subdirectory(service)
