add_subdirectory(recording)
add_subdirectory(cpp)
add_subdirectory(simulation)
add_subdirectory(cli)
