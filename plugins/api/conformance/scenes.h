#pragma once

#include <cstddef>
#include <cstdint>
#include <random>

#include "plugins/api/conformance/subject.h"

namespace fleetlio::plugin::conformance {

// Seeded clouds, the same with every standard library. Their sizes follow the cell size.
class Scenes {
 public:
  Scenes(uint64_t seed, double cell_size_m) : random_(seed), cell_size_m_(cell_size_m) {}

  // From -1 to 1.
  double Uniform();
  size_t Below(size_t bound) { return random_() % bound; }

  // Thin planes, lines, clutter and repeated points, within some ten cells of origin + centre.
  Cloud Structures(const Vec3d& origin, const Vec3d& centre, size_t count);
  // Points on and one step either side of the borders of cells, at any distance from the origin.
  Cloud Borders(const Vec3d& origin, size_t count);
  // Off the lattice, and up to so many cells from points of the cloud.
  Cloud QueriesNear(const Cloud& cloud, size_t count, double cells);
  // Makes one coordinate of every third point not finite or too large.
  void Spoil(Cloud& cloud);

 private:
  Vec3d InCube(double half_edge);
  void AddOnLattice(Cloud& cloud, const Vec3d& offset);

  std::mt19937_64 random_;
  double cell_size_m_;
};

Vec3f OnLattice(const Vec3d& offset);

}  // namespace fleetlio::plugin::conformance
