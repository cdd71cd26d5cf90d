#pragma once

#include <array>
#include <cstdint>
#include <unordered_map>

#include "server/map/map.h"

namespace fleetlio {

// The voxels that points have fallen into, a bit for each. The margin around them is not stored: the few queries that
// miss test a growing cube of bits instead, which is cheaper than widening the margin at every insertion.
class SoftMarginMap {
 public:
  static constexpr int kShells = 3;

  // It holds at most `limits.max_cells` blocks of 8 x 8 x 8 voxels.
  SoftMarginMap(double voxel_size_m, const MapLimits& limits) : voxels_per_m_(1 / voxel_size_m), limits_(limits) {}

  // Adds the points, then forgets what is beyond the limits as seen from their frame.
  void Insert(const Points& points, const Pose& T_odom_points);

  // 1 in an occupied voxel; 0.75, 0.5 and 0.25 in the shells of voxels around one; 0 farther out.
  double Overlap(const Vector3d& point) const;

  void Serialize(Archive& archive);

 private:
  using Index = Eigen::Array3i;

  struct Block {
    Index index;
    std::array<uint64_t, 8> layers{};  // by z; the voxel's bit is 8 y + x

    void Serialize(Archive& archive) { archive(index, layers); }
  };

  Index VoxelOf(const Vector3d& point) const;
  bool AnyOccupied(const Index& least, const Index& greatest) const;
  void Prune(const Vector3d& centre);

  double voxels_per_m_;
  MapLimits limits_;
  std::unordered_map<uint64_t, Block> blocks_;
  Vector3d pruned_at_ = Vector3d::Zero();
};

}  // namespace fleetlio
