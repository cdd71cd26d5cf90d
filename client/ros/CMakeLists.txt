# For catkin and colcon. The project's own build does not use this folder.
cmake_minimum_required(VERSION 3.16)
project(fleetlio_ros NONE)

if("$ENV{ROS_VERSION}" STREQUAL "1")
  enable_language(C CXX) # catkin looks for threads and GoogleTest.
  find_package(catkin REQUIRED)
  catkin_python_setup()
  catkin_package()
  catkin_install_python(PROGRAMS scripts/bridge DESTINATION ${CATKIN_PACKAGE_BIN_DESTINATION})
  install(DIRECTORY config launch DESTINATION ${CATKIN_PACKAGE_SHARE_DESTINATION})
else()
  find_package(ament_cmake REQUIRED)
  find_package(ament_cmake_python REQUIRED)
  ament_python_install_package(${PROJECT_NAME})
  install(PROGRAMS scripts/bridge DESTINATION lib/${PROJECT_NAME})
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME})
  ament_package()
endif()
