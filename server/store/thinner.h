#pragma once

#include <absl/container/flat_hash_set.h>

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "server/mapping/tile.h"

namespace fleetlio {

// Gathers one tile's points in bounded memory, keeping the first in each cube. Whenever that leaves more than
// `kMaxPoints`, the cubes grow.
class Thinner {
 public:
  static constexpr size_t kMaxPoints = 1 << 19;
  static constexpr double kFinestM = 0.01;

  // A resolution of 0 keeps every point while they are few enough.
  explicit Thinner(double resolution_m) : resolution_m_(resolution_m) {}

  void Add(std::span<const TilePoint> points);
  std::vector<TilePoint> Take() { return std::move(kept_); }

 private:
  void Offer(const TilePoint& point);

  double resolution_m_;
  absl::flat_hash_set<uint64_t> cubes_;
  std::vector<TilePoint> kept_;
};

}  // namespace fleetlio
