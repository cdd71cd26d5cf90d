#include "server/sweep/voxel_filter.h"

#include "server/base/cpu_meter.h"

namespace fleetlio {

void VoxelFilter::Centroids(const Points& points, double voxel_size_m, Points& thinned) {
  const CpuScope stage(Stage::kSample);
  voxels_.Assign(points, static_cast<float>(voxel_size_m));
  sums_.assign(voxels_.size(), {});
  for (size_t i = 0; i < points.size(); ++i) {
    Sum& sum = sums_[voxels_.voxel_of_point(i)];
    sum = {sum.x + points.x[i],           sum.y + points.y[i], sum.z + points.z[i], sum.intensity + points.intensity[i],
           sum.time_s + points.time_s[i], sum.count + 1};
  }
  thinned.Resize(sums_.size());
  for (size_t i = 0; i < sums_.size(); ++i) {
    const float share = 1 / sums_[i].count;
    thinned.x[i] = share * sums_[i].x;
    thinned.y[i] = share * sums_[i].y;
    thinned.z[i] = share * sums_[i].z;
    thinned.intensity[i] = share * sums_[i].intensity;
    thinned.time_s[i] = share * sums_[i].time_s;
  }
}

void VoxelFilter::FirstOfEach(const Points& points, double voxel_size_m, Points& thinned) {
  const CpuScope stage(Stage::kSample);
  voxels_.Assign(points, static_cast<float>(voxel_size_m));
  if (thinned.size() < voxels_.size()) thinned.Resize(voxels_.size());
  // Each point is written to the next free place, which only the first of a voxel then claims: no branch to mispredict.
  for (size_t i = 0, kept = 0; kept < voxels_.size(); ++i) {
    thinned.x[kept] = points.x[i];
    thinned.y[kept] = points.y[i];
    thinned.z[kept] = points.z[i];
    thinned.intensity[kept] = points.intensity[i];
    thinned.time_s[kept] = points.time_s[i];
    kept += voxels_.voxel_of_point(i) == kept ? 1 : 0;
  }
  thinned.Resize(voxels_.size());
}

}  // namespace fleetlio
