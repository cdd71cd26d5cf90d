#include "server/sweep/features.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "server/base/cpu_meter.h"
#include "server/sweep/deskew.h"
#include "server/sweep/rings.h"

namespace fleetlio {
namespace {

constexpr size_t kSide = 5;
constexpr float kRangeNoiseM = 0.04F;
constexpr int kMinVoxelNeighbors = 5;

bool IsPlanar(float squared_offset, float squared_range, float max_curvature) {
  const float allowed = kRangeNoiseM + (max_curvature * std::sqrt(squared_range));
  return squared_offset < allowed * allowed;
}

// Adds one axis's share of each point's squared offset from its neighbours' mean. `line` starts kSide points early.
void AddSquaredOffsets(const std::vector<float>& axis, std::span<const uint32_t> line, float (&squares)[kChunkSize]) {
  float values[kChunkSize + (2 * kSide)] = {};
  for (size_t i = 0; i < line.size(); ++i) values[i] = axis[line[i]];
  for (size_t i = 0; i < kChunkSize; ++i) {
    float sum = 0;
#pragma GCC unroll 5
    for (size_t k = 0; k < kSide; ++k) sum += values[i + k] + values[i + kSide + 1 + k];
    const float offset = (sum * (0.5F / kSide)) - values[i + kSide];
    squares[i] += offset * offset;
  }
}

// Where one line ends and the next begins, the jump between them rules out the points on both sides.
void PlanarAlongLines(const Points& points, std::span<const uint32_t> order, float max_curvature, Points& planar) {
  planar.Resize(order.size());
  size_t kept = 0;
  for (size_t begin = 0; begin + (2 * kSide) < order.size(); begin += kChunkSize) {
    const auto line = order.subspan(begin, std::min(kChunkSize + (2 * kSide), order.size() - begin));
    float squares[kChunkSize] = {};
    for (const std::vector<float>* axis : {&points.x, &points.y, &points.z}) AddSquaredOffsets(*axis, line, squares);
    for (size_t i = kSide; i + kSide < line.size(); ++i) {
      const float x = planar.x[kept] = points.x[line[i]];
      const float y = planar.y[kept] = points.y[line[i]];
      const float z = planar.z[kept] = points.z[line[i]];
      planar.intensity[kept] = points.intensity[line[i]];
      planar.time_s[kept] = points.time_s[line[i]];
      kept += IsPlanar(squares[i - kSide], (x * x) + (y * y) + (z * z), max_curvature) ? 1 : 0;
    }
  }
  planar.Resize(kept);
}

}  // namespace

Points FeatureExtractor::Extract(const Sweep& sweep, const Motion& motion, const Pose& T_imu_lidar, uint32_t phase) {
  const CpuScope stage(Stage::kSample);
  // Motion hardly bends eleven consecutive points, so the lines are judged first and only a sample is deskewed.
  const std::vector<uint32_t> lines = TraceScanLines(sweep);
  PlanarAlongLines(sweep.points, lines, static_cast<float>(settings_.max_curvature), planar_);
  Points features;
  SamplePoints(lines.empty() ? sweep.points : planar_, range_, {settings_.points, 1, phase}, features);
  Deskew(features, sweep.start_ns, motion, T_imu_lidar, motion.poses.back().pose * T_imu_lidar, features);
  filter_.Centroids(features, settings_.voxel_size_m, features);
  return lines.empty() ? PlanarAmongVoxels(features) : features;
}

// A voxel with too few neighbours to judge by has no normal, and is kept.
Points FeatureExtractor::PlanarAmongVoxels(const Points& centroids) {
  GatherVoxelNeighborhoods(centroids, filter_.voxels(), neighborhoods_);
  EstimateNormals(neighborhoods_, kMinVoxelNeighbors, normals_);
  Points planar;
  for (size_t i = 0; i < centroids.size(); ++i) {
    const auto& [count, sum, outer] = neighborhoods_[i];
    const double offset = normals_[i].dot(Vector3d(sum[0], sum[1], sum[2])) / count;
    if (IsPlanar(offset * offset, centroids[i].squaredNorm(), settings_.max_curvature)) planar.Append(centroids, i);
  }
  return planar;
}

}  // namespace fleetlio
