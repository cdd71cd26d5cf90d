#include "server/estimators/as_lio/soft_margin_map.h"

#include <algorithm>
#include <vector>

#include "server/base/cpu_meter.h"

namespace fleetlio {
namespace {

using Eigen::Array3i;

constexpr int kEdge = 8;  // of a block, in voxels
constexpr double kMaxIndex = 1e9;
// Pruning visits every block, so it waits until the robot has moved this part of the radius, and makes this much room.
constexpr double kPruneShare = 0.1;

Array3i BlockOf(const Array3i& voxel) { return voxel.shiftRight<3>(); }

// Blocks share a key only if they are two million blocks apart, which no two in one map are.
uint64_t KeyOf(const Array3i& block) {
  const auto bits = [&](int axis) { return static_cast<uint64_t>(block[axis]) & 0x1FFFFF; };
  return bits(0) << 42 | bits(1) << 21 | bits(2);
}

// The bits of a layer from `least` to `greatest` in x and y.
uint64_t Rectangle(const Array3i& least, const Array3i& greatest) {
  const uint64_t row = (uint64_t{2} << greatest.x()) - (uint64_t{1} << least.x());
  const uint64_t rows = (uint64_t{0x100} << (kEdge * greatest.y())) - (uint64_t{1} << (kEdge * least.y()));
  return (row * 0x0101010101010101) & rows;
}

bool AnyWithin(const std::array<uint64_t, kEdge>& layers, const Array3i& least, const Array3i& greatest) {
  uint64_t occupied = 0;
  for (int z = least.z(); z <= greatest.z(); ++z) occupied |= layers[z];
  return (occupied & Rectangle(least, greatest)) != 0;
}

}  // namespace

void SoftMarginMap::Insert(const Points& points, const Pose& T_odom_points) {
  const CpuScope stage(Stage::kMap);
  const Matrix3d rotation = T_odom_points.rotation.toRotationMatrix();
  const Vector3d& centre = T_odom_points.translation;
  for (size_t i = 0; i < points.size(); ++i) {
    const Index voxel = VoxelOf(rotation * points[i] + centre);
    Block& block = blocks_[KeyOf(BlockOf(voxel))];
    block.index = BlockOf(voxel);
    const Index place = voxel - kEdge * block.index;
    block.layers[place.z()] |= uint64_t{1} << ((kEdge * place.y()) + place.x());
  }
  if (std::ssize(blocks_) > limits_.max_cells || (centre - pruned_at_).norm() > kPruneShare * limits_.radius_m) {
    Prune(centre);
  }
}

double SoftMarginMap::Overlap(const Vector3d& point) const {
  const Index voxel = VoxelOf(point);
  for (int shell = 0; shell <= kShells; ++shell) {
    if (AnyOccupied(voxel - shell, voxel + shell)) return 1 - (shell / (kShells + 1.0));
  }
  return 0;
}

SoftMarginMap::Index SoftMarginMap::VoxelOf(const Vector3d& point) const {
  return (voxels_per_m_ * point).array().floor().max(-kMaxIndex).min(kMaxIndex).cast<int>();
}

bool SoftMarginMap::AnyOccupied(const Index& least, const Index& greatest) const {
  const Index first = BlockOf(least);
  const Index last = BlockOf(greatest);
  for (int x = first.x(); x <= last.x(); ++x) {
    for (int y = first.y(); y <= last.y(); ++y) {
      for (int z = first.z(); z <= last.z(); ++z) {
        const auto found = blocks_.find(KeyOf({x, y, z}));
        if (found == blocks_.end()) continue;
        const Index corner = kEdge * Index(x, y, z);
        if (AnyWithin(found->second.layers, (least - corner).max(0), (greatest - corner).min(kEdge - 1))) return true;
      }
    }
  }
  return false;
}

void SoftMarginMap::Prune(const Vector3d& centre) {
  pruned_at_ = centre;
  double radius_m = limits_.radius_m;
  const auto beyond = [&](const std::pair<const uint64_t, Block>& entry) {
    const Vector3d middle = (entry.second.index.cast<double>() + 0.5) * (kEdge / voxels_per_m_);
    return (middle - centre).norm() > radius_m;
  };
  do {
    std::erase_if(blocks_, beyond);
    radius_m *= 1 - kPruneShare;
  } while (static_cast<double>(blocks_.size()) > (1 - kPruneShare) * limits_.max_cells);
}

void SoftMarginMap::Serialize(Archive& archive) {
  if (archive.measuring()) return archive.Count(blocks_.size() * (sizeof(Block) + (4 * sizeof(void*))));
  // Sorted, so that the bytes do not depend on the table's history.
  std::vector<Block> blocks;
  blocks.reserve(blocks_.size());
  for (const auto& [key, block] : blocks_) blocks.push_back(block);
  std::ranges::sort(blocks, {}, [](const Block& block) { return KeyOf(block.index); });
  archive(blocks, pruned_at_);
  if (!archive.reading()) return;
  blocks_.clear();
  for (const Block& block : blocks) blocks_.emplace(KeyOf(block.index), block);
}

}  // namespace fleetlio
