#include "client/simulation/scene.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "client/simulation/random.h"
#include "client/simulation/trajectory.h"

namespace fleetlio::simulation {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr double kMiss = std::numeric_limits<double>::infinity();
constexpr double kPlotM = 14;
constexpr double kClearanceM = 1;
constexpr double kPoleRadiusM = 0.2;
constexpr double kPoleHeightM = 6;
constexpr double kSkylineM = 10;
constexpr double kTunnelRadiusM = 5;
constexpr float kGroundIntensity = 20;
constexpr float kTunnelIntensity = 60;
constexpr float kPoleIntensity = 220;

Eigen::Array2i PlotOf(const Vector2d& place) { return (place.array() / kPlotM).floor().cast<int>(); }

// Where a ray meets a circle around the origin: on the way in for side -1, on the way out for side 1.
double RangeToCircle(const Vector2d& origin, const Vector2d& direction, double radius, double side) {
  const double along = origin.dot(direction);
  const double discriminant = along * along - direction.squaredNorm() * (origin.squaredNorm() - radius * radius);
  return discriminant > 0 ? (side * std::sqrt(discriminant) - along) / direction.squaredNorm() : kMiss;
}

double RangeToBox(const Vector3d& origin, const Vector3d& direction, const Vector3d& half_size) {
  const Eigen::Array3d inverse = direction.array().inverse();
  const Eigen::Array3d middle = -origin.array() * inverse;
  const Eigen::Array3d reach = half_size.array() * inverse.abs();
  const double enter = (middle - reach).maxCoeff();
  return enter <= (middle + reach).minCoeff() ? enter : kMiss;
}

void KeepNearer(Hit& nearest, double range_m, float intensity) {
  if (range_m > 0 && range_m < nearest.range_m) nearest = {range_m, intensity};
}

}  // namespace

SceneView::SceneView(Scene scene, uint64_t seed, const Vector3d& centre, double radius_m)
    : scene_(scene),
      first_plot_(PlotOf(centre.head<2>() - Vector2d::Constant(radius_m))),
      plots_per_side_(scene == Scene::kYard ? static_cast<int>(2 * radius_m / kPlotM) + 2 : 0) {
  for (int row = 0; row < plots_per_side_; ++row) {
    for (int column = 0; column < plots_per_side_; ++column) {
      plots_.push_back(MakePlot(seed, first_plot_ + Eigen::Array2i(column, row)));
    }
  }
}

SceneView::Plot SceneView::MakePlot(uint64_t seed, const Eigen::Array2i& index) {
  Random random{seed, static_cast<uint64_t>(index.x()), static_cast<uint64_t>(index.y())};
  const auto near_middle = [&](double spread_m) -> Vector2d {
    const Vector2d offset{random.Uniform(-spread_m, spread_m), random.Uniform(-spread_m, spread_m)};
    return (index.cast<double>() + 0.5).matrix() * kPlotM + offset;
  };
  const bool slanted = random.Uniform(0, 1) < 0.35;
  const Vector3d half_size{random.Uniform(1.5, 3), random.Uniform(1.5, 3),
                           slanted ? random.Uniform(2, 3) : random.Uniform(3, kSkylineM)};
  const Eigen::AngleAxisd heading(random.Uniform(0, std::numbers::pi), Vector3d::UnitZ());
  const Eigen::AngleAxisd tilt(slanted ? random.Uniform(0.4, 0.9) : 0, Vector3d::UnitX());
  const Vector2d place = near_middle(1.5);
  const double footprint_m = slanted ? half_size.norm() : half_size.head<2>().norm();

  Plot plot;
  if (DistanceToRoutes(place) > footprint_m + kClearanceM) {
    plot.block = Block{(heading * tilt).toRotationMatrix().transpose(), Vector3d(place.x(), place.y(), 0), half_size,
                       static_cast<float>(random.Uniform(40, 180))};
  }
  if (const Vector2d pole = near_middle(kPlotM / 2 - kPoleRadiusM); DistanceToRoutes(pole) > kClearanceM) {
    plot.pole = pole;
  }
  return plot;
}

std::optional<Hit> SceneView::Cast(const Vector3d& origin, const Vector3d& direction, double max_range_m) const {
  Hit nearest{max_range_m, 0};
  KeepNearer(nearest, -origin.z() / direction.z(), kGroundIntensity);
  if (scene_ == Scene::kTunnel) {
    const Vector2d axis(1, 1.5);
    KeepNearer(nearest, RangeToCircle(origin.tail<2>() - axis, direction.tail<2>(), kTunnelRadiusM, 1),
               kTunnelIntensity);
  } else {
    CastIntoYard(origin, direction, nearest);
  }
  return nearest.range_m < max_range_m ? std::optional(nearest) : std::nullopt;
}

// Walks the plots under the ray in order (Amanatides and Woo 1987).
void SceneView::CastIntoYard(const Vector3d& origin, const Vector3d& direction, Hit& nearest) const {
  const Eigen::Array2d flat = direction.head<2>();
  const Eigen::Array2i start = PlotOf(origin.head<2>());
  const Eigen::Array2d range_per_metre = flat.abs().max(1e-12).inverse();
  const Eigen::Array2d inside = origin.head<2>().array() - start.cast<double>() * kPlotM;
  Eigen::Array2d range_to_edge = (flat > 0).select(kPlotM - inside, inside) * range_per_metre;
  Eigen::Array2i at = start - first_plot_;

  while ((at >= 0).all() && (at < plots_per_side_).all()) {
    const auto& [block, pole] = plots_[at.y() * plots_per_side_ + at.x()];
    if (block) {
      const Eigen::Matrix3d& R = block->R_block_world;
      KeepNearer(nearest, RangeToBox(R * (origin - block->centre), R * direction, block->half_size), block->intensity);
    }
    if (pole) {
      const double range_m = RangeToCircle(origin.head<2>() - *pole, flat.matrix(), kPoleRadiusM, -1);
      if (origin.z() + range_m * direction.z() < kPoleHeightM) KeepNearer(nearest, range_m, kPoleIntensity);
    }
    const int axis = range_to_edge.x() < range_to_edge.y() ? 0 : 1;
    if (range_to_edge[axis] >= nearest.range_m || origin.z() + range_to_edge[axis] * direction.z() > kSkylineM) return;
    at[axis] += flat[axis] > 0 ? 1 : -1;
    range_to_edge[axis] += kPlotM * range_per_metre[axis];
  }
}

}  // namespace fleetlio::simulation
