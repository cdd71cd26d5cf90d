#include "client/cpp/map_mirror.h"

#include <absl/container/flat_hash_map.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace fleetlio::client {
namespace {

constexpr double kCellSizeM = 4;
constexpr double kExactStepM = 1.0 / 1024;

using Key = std::array<int32_t, 3>;

int32_t CellIndex(double coordinate) {
  constexpr double kLast = 1 << 30;
  return static_cast<int32_t>(std::clamp(std::floor(coordinate / kCellSizeM), -kLast, kLast));
}

Key CellOf(double x, double y, double z) { return {CellIndex(x), CellIndex(y), CellIndex(z)}; }

double JustBelow(double value) { return std::nextafter(value, -std::numeric_limits<double>::infinity()); }

bool Contains(const v1::Box& box, const MapPoint& point) {
  const v1::Vector3& min = box.min();
  const v1::Vector3& max = box.max();
  return min.x() <= point.x && point.x < max.x() && min.y() <= point.y && point.y < max.y() && min.z() <= point.z &&
         point.z < max.z();
}

bool IsNumber(const v1::Vector3& vector) {
  return !std::isnan(vector.x()) && !std::isnan(vector.y()) && !std::isnan(vector.z());
}

bool HasCorners(const v1::Box& box) { return IsNumber(box.min()) && IsNumber(box.max()); }

}  // namespace

// Points in a coarse grid, so that removing a box visits only the points near it.
class MapMirror::Cells {
 public:
  // A point is left out if one that is held lies within `same_within_m` of it on every axis.
  void Add(const std::vector<MapPoint>& points, double same_within_m) {
    for (const MapPoint& point : points) {
      const auto is_same = [&](const MapPoint& held) {
        return std::abs(held.x - point.x) < same_within_m && std::abs(held.y - point.y) < same_within_m &&
               std::abs(held.z - point.z) < same_within_m;
      };
      std::vector<MapPoint>& cell = cells_[CellOf(point.x, point.y, point.z)];
      if (same_within_m > 0 && std::ranges::any_of(cell, is_same)) continue;
      cell.push_back(point);
      ++size_;
    }
  }

  void Remove(const v1::Box& box) {
    for (const Key& key : KeysNear(box)) {
      const auto cell = cells_.find(key);
      if (cell == cells_.end()) continue;
      size_ -= std::erase_if(cell->second, [&](const MapPoint& point) { return Contains(box, point); });
      if (cell->second.empty()) cells_.erase(cell);
    }
  }

  std::vector<MapPoint> Points() const {
    std::vector<Key> keys = AllKeys();
    std::ranges::sort(keys);
    std::vector<MapPoint> points;
    points.reserve(size_);
    for (const Key& key : keys) {
      const std::vector<MapPoint>& cell = cells_.at(key);
      points.insert(points.end(), cell.begin(), cell.end());
    }
    return points;
  }

  size_t size() const { return size_; }

 private:
  std::vector<Key> AllKeys() const {
    std::vector<Key> keys;
    keys.reserve(cells_.size());
    for (const auto& [key, points] : cells_) keys.push_back(key);
    return keys;
  }

  // The cells that the box touches, or all that exist if those are fewer.
  std::vector<Key> KeysNear(const v1::Box& box) const {
    const Key first = CellOf(box.min().x(), box.min().y(), box.min().z());
    const Key last = CellOf(JustBelow(box.max().x()), JustBelow(box.max().y()), JustBelow(box.max().z()));
    double touched = 1;
    for (int axis = 0; axis < 3; ++axis) touched *= std::max(0.0, 1.0 + last[axis] - first[axis]);
    if (touched == 0) return {};
    if (touched > static_cast<double>(cells_.size())) return AllKeys();
    std::vector<Key> keys;
    for (int32_t x = first[0]; x <= last[0]; ++x) {
      for (int32_t y = first[1]; y <= last[1]; ++y) {
        for (int32_t z = first[2]; z <= last[2]; ++z) keys.push_back({x, y, z});
      }
    }
    return keys;
  }

  absl::flat_hash_map<Key, std::vector<MapPoint>> cells_;
  size_t size_ = 0;
};

MapMirror::MapMirror(Keep keep) : keep_(keep), cells_(std::make_unique<Cells>()) {}
MapMirror::MapMirror(MapMirror&&) noexcept = default;
MapMirror& MapMirror::operator=(MapMirror&&) noexcept = default;
MapMirror::~MapMirror() = default;

absl::Status MapMirror::Apply(const v1::MapDelta& delta) {
  if (!delta.cleared() && delta.revision() != revision_ + 1) {
    return absl::DataLossError(fmt::format("Map revision {} came after revision {}.", delta.revision(), revision_));
  }
  const auto damaged = [&](const std::string& how) {
    return absl::DataLossError(fmt::format("Map revision {} is damaged. {}", delta.revision(), how));
  };
  const absl::StatusOr<std::vector<MapPoint>> added = AddedPoints(delta);
  if (!added.ok()) return damaged(std::string(added.status().message()));
  if (!std::all_of(delta.removed().begin(), delta.removed().end(), HasCorners)) {
    return damaged("A box's corner is not a number.");
  }
  revision_ = delta.revision();
  const bool forgets = keep_ == Keep::kWorkingMap;
  if (forgets && delta.cleared()) *cells_ = {};
  // A point comes again on a coarser grid than the map's own, or in a snapshot of a map that was kept.
  overlaid_ |= delta.cleared() && size() > 0;
  const double step_m = std::max(delta.packed_added().step_m(), kExactStepM);
  cells_->Add(*added, overlaid_ || step_m > kExactStepM ? step_m / 2 : 0);
  if (forgets) {
    for (const v1::Box& box : delta.removed()) cells_->Remove(box);
  }
  return absl::OkStatus();
}

size_t MapMirror::size() const { return cells_->size(); }

std::vector<MapPoint> MapMirror::Points() const { return cells_->Points(); }

}  // namespace fleetlio::client
