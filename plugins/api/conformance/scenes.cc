#include "plugins/api/conformance/scenes.h"

#include <array>
#include <cmath>
#include <limits>
#include <vector>

namespace fleetlio::plugin::conformance {

double Scenes::Uniform() { return std::ldexp(static_cast<double>(random_() >> 11), -52) - 1; }

Vec3d Scenes::InCube(double half_edge) { return Vec3d{Uniform(), Uniform(), Uniform()} * half_edge; }

void Scenes::AddOnLattice(Cloud& cloud, const Vec3d& offset) {
  cloud.Add(OnLattice(offset), static_cast<float>(Uniform()));
}

Cloud Scenes::Structures(const Vec3d& origin, const Vec3d& centre, size_t count) {
  Cloud cloud{origin};
  for (int shape = 0; cloud.size() < count; ++shape) {
    const Vec3d middle = centre + InCube(5 * cell_size_m_);
    const Vec3d along = InCube(4 * cell_size_m_);
    const Vec3d across = InCube(shape % 4 == 1 ? 0 : 3 * cell_size_m_);
    const double thickness_m = (shape % 4 == 2 ? 3 : 0.003) * cell_size_m_;
    for (size_t left = 1 + Below(count / 3 + 1); left > 0 && cloud.size() < count; --left) {
      const Vec3d in_plane{Uniform(), Uniform()};
      const Vec3d point = middle + along * in_plane.x + across * in_plane.y + InCube(thickness_m);
      AddOnLattice(cloud, left % 16 == 0 ? middle : point);
    }
  }
  return cloud;
}

Cloud Scenes::Borders(const Vec3d& origin, size_t count) {
  const auto near_border = [&](double origin_m, double offset_m) {
    const double border_m = std::round((origin_m + offset_m) / cell_size_m_) * cell_size_m_ - origin_m;
    return border_m + (static_cast<double>(Below(3)) - 1) * FLEETLIO_MAP_LATTICE_M;
  };
  Cloud cloud{origin};
  Vec3d place;
  for (size_t i = 0; i < count; ++i) {
    if (i % 8 == 7) place = InCube(FLEETLIO_MAP_MAX_OFFSET_M);
    AddOnLattice(cloud,
                 {near_border(origin.x, place.x), near_border(origin.y, place.y), near_border(origin.z, place.z)});
  }
  return cloud;
}

Cloud Scenes::QueriesNear(const Cloud& cloud, size_t count, double cells) {
  Cloud queries{cloud.origin};
  for (size_t i = 0; i < count; ++i) {
    const Vec3f point = cloud.Offset(Below(cloud.size()));
    const double reach_m = cells * cell_size_m_ * Uniform();
    queries.Add(point + InCube(reach_m).As<float>());
  }
  return queries;
}

void Scenes::Spoil(Cloud& cloud) {
  using Limits = std::numeric_limits<float>;
  constexpr std::array<float, 5> kBad{Limits::quiet_NaN(), Limits::infinity(), Limits::max(), 1e7,
                                      FLEETLIO_MAP_MAX_OFFSET_M};
  for (size_t i = 0; i < cloud.size(); i += 3) {
    std::vector<float>& column = *std::array{&cloud.x, &cloud.y, &cloud.z}[Below(3)];
    column[i] = kBad[Below(kBad.size())] * (i % 2 == 0 ? 1.0F : -1.0F);
  }
}

Vec3f OnLattice(const Vec3d& offset) {
  const Vec3d steps = offset * (1 / FLEETLIO_MAP_LATTICE_M);
  return (Vec3d{std::round(steps.x), std::round(steps.y), std::round(steps.z)} * FLEETLIO_MAP_LATTICE_M).As<float>();
}

}  // namespace fleetlio::plugin::conformance
