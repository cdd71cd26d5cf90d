fleetlio_library(fleetlio_simulation SOURCES scene.cc simulation.cc trajectory.cc PUBLIC Eigen3::Eigen)
