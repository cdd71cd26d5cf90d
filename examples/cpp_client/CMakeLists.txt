cmake_minimum_required(VERSION 3.25)
project(print_poses LANGUAGES C CXX)

find_package(fleetlio 0.1 REQUIRED COMPONENTS client recording)

add_executable(print_poses print_poses.cc)
target_link_libraries(print_poses PRIVATE fleetlio::client fleetlio::recording)
