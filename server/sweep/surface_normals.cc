#include "server/sweep/surface_normals.h"

#include <array>

#include "server/base/cpu_meter.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/sweep/surface_normals.cc"
#include <hwy/foreach_target.h>

#include "server/geometry/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {

void NormalsOfChunk(const std::vector<Neighborhood>& neighborhoods, Chunk chunk, int min_count, Normals& normals) {
  float counts[kChunkSize];
  VectorChunk sums;
  float outers[6][kChunkSize];
  for (size_t i = 0; i < chunk.size; ++i) {
    const Neighborhood& neighborhood = neighborhoods[chunk.begin + i];
    counts[i] = neighborhood.count;
    sums.x[i] = neighborhood.sum[0];
    sums.y[i] = neighborhood.sum[1];
    sums.z[i] = neighborhood.sum[2];
    for (int member = 0; member < 6; ++member) outers[member][i] = neighborhood.outer[member];
  }
  for (Cursor at = Cursor::Over(chunk); at.more(); at.Advance()) {
    const Cursor local = at.Within(chunk);
    const Floats count = local.Load(counts);
    const Symmetrics scatter =
        LoadSymmetrics(local, outers) + (All(-1) / hn::Max(count, All(1))) * Outer(LoadVectors(local, sums));
    StoreVectors(at, ZeroUnless(count >= All(static_cast<float>(min_count)), LeastAxis(scatter)), normals);
  }
}

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio {

HWY_EXPORT(NormalsOfChunk);

namespace {

// One of each opposite pair of the 26 neighbours, since a pair of voxels needs finding only once.
constexpr std::array<VoxelIndex::Key, 13> kForwardSteps = [] {
  std::array<VoxelIndex::Key, 13> steps{};
  for (int i = 14; i < 27; ++i) steps[i - 14] = VoxelIndex::Step((i / 9) - 1, (i / 3 % 3) - 1, (i % 3) - 1);
  return steps;
}();

}  // namespace

void GatherVoxelNeighborhoods(const Points& centroids, const VoxelIndex& voxels,
                              std::vector<Neighborhood>& neighborhoods) {
  const CpuScope stage(Stage::kSample);
  neighborhoods.assign(centroids.size(), {.count = 1});
  for (size_t begin = 0; begin < centroids.size(); begin += kChunkSize) {
    // Listing the pairs first spares a mispredicted branch for each look-up.
    uint32_t pairs[kChunkSize * kForwardSteps.size()][2];
    size_t count = 0;
    for (uint32_t voxel = begin; voxel < std::min(begin + kChunkSize, centroids.size()); ++voxel) {
      for (const VoxelIndex::Key step : kForwardSteps) {
        const uint32_t neighbor = voxels.Find(voxels.key(voxel) + step);
        pairs[count][0] = voxel;
        pairs[count][1] = neighbor;
        count += neighbor == VoxelIndex::kAbsent ? 0 : 1;
      }
    }
    for (size_t pair = 0; pair < count; ++pair) {
      const auto [a, b] = pairs[pair];
      const float x = centroids.x[b] - centroids.x[a];
      const float y = centroids.y[b] - centroids.y[a];
      const float z = centroids.z[b] - centroids.z[a];
      neighborhoods[a].Add(x, y, z);
      neighborhoods[b].Add(-x, -y, -z);
    }
  }
}

void EstimateNormals(const std::vector<Neighborhood>& neighborhoods, int min_count, Normals& normals) {
  const CpuScope stage(Stage::kSample);
  normals.Resize(neighborhoods.size());
  ForEachChunk(neighborhoods.size(), ItemCost::kArithmetic,
               [&](Chunk chunk) { HWY_DYNAMIC_DISPATCH(NormalsOfChunk)(neighborhoods, chunk, min_count, normals); });
}

}  // namespace fleetlio
#endif
