#include "plugins/api/conformance/reference.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

namespace fleetlio::plugin::conformance {
namespace {

// fmod is exact, where a division would round.
Vec3d CornerBelow(const Vec3d& position, double size_m) {
  const auto below = [&](double value) {
    const double rest = std::fmod(value, size_m);
    return value - rest - (rest < 0 ? size_m : 0);
  };
  return {below(position.x), below(position.y), below(position.z)};
}

ExactSurface Moments(const std::vector<Vec3d>& points) {
  const double share = 1 / static_cast<double>(points.size());
  Vec3d mean;
  for (const Vec3d& point : points) mean = mean + (point - points[0]) * share;
  ExactSurface surface{points.size(), points[0] + mean};
  for (const Vec3d& point : points) {
    const auto [x, y, z] = point - points[0] - mean;
    const std::array products{x * x, x * y, x * z, y * y, y * z, z * z};
    for (size_t i = 0; i < products.size(); ++i) surface.covariance[i] += products[i] * share;
  }
  return surface;
}

}  // namespace

double ExactSurface::VarianceAlong(const Vec3d& axis) const {
  const auto [xx, xy, xz, yy, yz, zz] = covariance;
  const auto [x, y, z] = axis;
  return (xx * x * x + yy * y * y + zz * z * z + 2 * (xy * x * y + xz * x * z + yz * y * z)) / axis.SquaredNorm();
}

// The least root of the characteristic cubic, in its trigonometric form.
double ExactSurface::LeastVariance() const {
  const auto [xx, xy, xz, yy, yz, zz] = covariance;
  const double mean_variance = Trace() / 3;
  const auto [a, b, c] = Vec3d{xx, yy, zz} - mean_variance;
  const double spread = std::sqrt((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) / 6);
  if (spread == 0) return mean_variance;
  const double determinant = a * b * c + 2 * xy * xz * yz - a * yz * yz - b * xz * xz - c * xy * xy;
  const double angle = std::acos(std::clamp(determinant / (2 * spread * spread * spread), -1.0, 1.0));
  return mean_variance + 2 * spread * std::cos((angle + 2 * std::numbers::pi) / 3);
}

std::vector<uint8_t> Reference::Insert(const Cloud& cloud) {
  ++calls_;
  std::vector<uint8_t> kept(cloud.size());
  for (size_t i = 0; i < cloud.size(); ++i) {
    if (!IsUsable(cloud.Offset(i))) continue;
    const Vec3d position = cloud.Position(i);
    reached_[CornerBelow(position, config_.cell_size_m * FLEETLIO_MAP_BLOCK_CELLS)] = calls_;
    Cell& cell = cells_[CornerBelow(position, config_.cell_size_m)];
    if (cell.surface.size() < config_.max_surface_points) cell.surface.push_back(position);
    const auto is_near = [&](const Point& other) {
      return (other.position - position).SquaredNorm() < config_.min_spacing_m * config_.min_spacing_m;
    };
    kept[i] = cell.kept.size() < config_.max_cell_points && std::ranges::none_of(cell.kept, is_near);
    if (kept[i]) cell.kept.push_back({position, cloud.intensity.empty() ? 0 : cloud.intensity[i]});
  }
  return kept;
}

std::vector<std::pair<Vec3d, Vec3d>> Reference::Evict(const FleetlioEviction& eviction) {
  const double size_m = config_.cell_size_m * FLEETLIO_MAP_BLOCK_CELLS;
  const Vec3d centre{eviction.center[0], eviction.center[1], eviction.center[2]};
  std::map<Vec3d, std::vector<Vec3d>> cells_by_block;
  for (const auto& [corner, cell] : cells_) cells_by_block[CornerBelow(corner, size_m)].push_back(corner);

  std::set<std::pair<Vec3d, Vec3d>> removed;
  const auto remove = [&](const Vec3d& block) {
    for (const Vec3d& cell : cells_by_block[block]) cells_.erase(cell);
    reached_.erase(block);
    removed.emplace(block, block + size_m);
  };
  std::set<std::pair<uint64_t, Vec3d>> by_age;
  for (const auto& [block, cells] : cells_by_block) {
    if (std::sqrt((block + size_m / 2 - centre).SquaredNorm()) > eviction.max_distance_m) {
      remove(block);
    } else {
      by_age.emplace(reached_[block], block);
    }
  }
  for (auto oldest = by_age.begin(); cells_.size() > eviction.max_cells; ++oldest) remove(oldest->second);
  return {removed.begin(), removed.end()};
}

std::vector<Point> Reference::Points() const {
  std::vector<Point> points;
  for (const auto& [corner, cell] : cells_) points.insert(points.end(), cell.kept.begin(), cell.kept.end());
  std::ranges::sort(points);
  return points;
}

std::vector<ExactSurface> Reference::Surfaces(const Vec3d& position, const FleetlioSurfaceQuery& query) const {
  std::vector<ExactSurface> surfaces;
  const auto consider = [&](const Vec3d& corner) {
    const auto cell = cells_.find(corner);
    if (cell == cells_.end() || cell->second.surface.size() < std::max(query.min_count, 1U)) return;
    surfaces.push_back(Moments(cell->second.surface));
  };
  const Vec3d own = CornerBelow(position, config_.cell_size_m);
  consider(own);
  if (!surfaces.empty() || !query.search_faces) return surfaces;
  for (const Vec3d& axis : {Vec3d{1, 0, 0}, Vec3d{0, 1, 0}, Vec3d{0, 0, 1}}) {
    consider(own - axis * config_.cell_size_m);
    consider(own + axis * config_.cell_size_m);
  }
  return surfaces;
}

bool IsUsable(const Vec3f& offset) {
  const auto is_within = [](float value) { return std::abs(value) < FLEETLIO_MAP_MAX_OFFSET_M; };
  return is_within(offset.x) && is_within(offset.y) && is_within(offset.z);
}

std::vector<Vec3d> PointsWithin(const std::vector<Point>& points, const Vec3d& centre, double radius_m) {
  std::vector<std::pair<double, Vec3d>> near;
  for (const Point& point : points) {
    const double squared_distance = (point.position - centre).SquaredNorm();
    if (squared_distance <= radius_m * radius_m) near.emplace_back(squared_distance, point.position);
  }
  std::ranges::sort(near);
  std::vector<Vec3d> positions(near.size());
  std::ranges::transform(near, positions.begin(), [](const auto& entry) { return entry.second; });
  return positions;
}

}  // namespace fleetlio::plugin::conformance
