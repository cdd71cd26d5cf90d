#include "server/estimators/ig_lio/kd_neighborhoods.h"

#include <nanoflann.hpp>

#include "server/base/cpu_meter.h"

namespace fleetlio {
namespace {

constexpr size_t kNeighbors = 20;

struct PointSource {
  const Points& points;

  size_t kdtree_get_point_count() const { return points.size(); }
  float kdtree_get_pt(size_t i, size_t axis) const {
    if (axis == 0) return points.x[i];
    return axis == 1 ? points.y[i] : points.z[i];
  }
  template <class Box>
  bool kdtree_get_bbox(Box& /*box*/) const {
    return false;
  }
};

using Tree = nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<float, PointSource>, PointSource, 3>;

}  // namespace

void GatherKdNeighborhoods(const Points& points, std::vector<Neighborhood>& neighborhoods) {
  const CpuScope stage(Stage::kSample);
  neighborhoods.assign(points.size(), {});
  if (points.empty()) return;
  const PointSource source{points};
  const Tree tree(3, source);
  ForEachChunk(points.size(), ItemCost::kSearch, [&](Chunk chunk) {
    for (size_t i = chunk.begin; i < chunk.begin + chunk.size; ++i) {
      const float query[] = {points.x[i], points.y[i], points.z[i]};
      uint32_t nearest[kNeighbors];
      float squared_distances[kNeighbors];
      const size_t found = tree.knnSearch(query, kNeighbors, nearest, squared_distances);
      for (size_t rank = 0; rank < found; ++rank) {
        const uint32_t j = nearest[rank];
        neighborhoods[i].Add(points.x[j] - query[0], points.y[j] - query[1], points.z[j] - query[2]);
      }
    }
  });
}

}  // namespace fleetlio
