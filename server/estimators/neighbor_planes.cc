#include "server/estimators/neighbor_planes.h"

#include <cmath>

#include "server/base/cpu_meter.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/estimators/neighbor_planes.cc"
#include <hwy/foreach_target.h>

#include "server/geometry/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {
namespace {

struct NeighborChunk {
  uint32_t found[kChunkSize];
  float x[kChunkSize * FLEETLIO_MAP_MAX_NEIGHBORS];
  float y[kChunkSize * FLEETLIO_MAP_MAX_NEIGHBORS];
  float z[kChunkSize * FLEETLIO_MAP_MAX_NEIGHBORS];
};

// The neighbours of one query in each lane, as offsets from the query; zero beyond those that it found.
struct NeighborLanes {
  float count[kLanes] = {};
  struct Rank {
    float x[kLanes], y[kLanes], z[kLanes];
  } rank[FLEETLIO_MAP_MAX_NEIGHBORS];

  HWY_INLINE NeighborLanes(const NeighborChunk& neighbors, const VectorChunk& queries, Cursor at, size_t k) {
    std::fill_n(rank, k, Rank{});
    for (size_t lane = 0, query = at.index; lane < kLanes && query < at.end; ++lane, ++query) {
      count[lane] = static_cast<float>(neighbors.found[query]);
      for (size_t i = 0; i < neighbors.found[query]; ++i) {
        rank[i].x[lane] = neighbors.x[(query * k) + i] - queries.x[query];
        rank[i].y[lane] = neighbors.y[(query * k) + i] - queries.y[query];
        rank[i].z[lane] = neighbors.z[(query * k) + i] - queries.z[query];
      }
    }
  }

  HWY_INLINE Vectors operator[](int i) const { return LoadVectors(Cursor::Over(kLanes), rank[i]); }
};

}  // namespace

void FitChunk(const Map& map, const Points& points, Chunk chunk, const FloatPose& pose, const NeighborSearch& search,
              Planes& planes, NeighborShapes& shapes) {
  VectorChunk queries;
  NeighborChunk found;
  Transform(pose, points, chunk, queries);
  map.FindNeighbors({planes.origin, queries, chunk.size}, search.neighbors, search.radius_m,
                    {found.found, found.x, found.y, found.z});
  for (Cursor at = Cursor::Over(chunk); at.more(); at.Advance()) {
    const NeighborLanes neighbors(found, queries, at.Within(chunk), search.neighbors);
    const Floats count = hn::LoadU(Tag(), neighbors.count);
    Vectors sum = neighbors[0];
    Symmetrics outer = Outer(sum);
    for (int i = 1; i < search.neighbors; ++i) {
      sum = sum + neighbors[i];
      outer = outer + Outer(neighbors[i]);
    }
    const Floats share = All(1) / hn::Max(count, All(1));
    const Vectors centroid = share * sum;
    const Symmetrics covariance = share * outer + All(-1) * Outer(centroid);
    const Vectors normal = ZeroUnless(count >= All(static_cast<float>(search.min_neighbors)), LeastAxis(covariance));
    const Variances variances = VariancesGivenLeast(covariance, hn::Max(Dot(normal, covariance * normal), All(0)));
    Floats deviation = All(0);
    for (int i = 0; i < search.neighbors; ++i) {
      const Floats distance = hn::Abs(Dot(normal, neighbors[i] - centroid));
      deviation = hn::Max(deviation, hn::IfThenElseZero(count > All(static_cast<float>(i)), distance));
    }
    const Vectors anchor = LoadVectors(at.Within(chunk), queries) + centroid;
    StoreVectors(at, normal, planes.normal);
    at.Store(hn::Neg(Dot(normal, anchor)), planes.offset.data());
    at.Store(OneIf(Dot(normal, normal) > All(0)), planes.weight.data());
    at.Store(
        (hn::Sqrt(variances.middle) - hn::Sqrt(variances.least)) / hn::Sqrt(hn::Max(variances.greatest, All(1e-12F))),
        shapes.planarity.data());
    at.Store(hn::Sqrt(Dot(neighbors[0], neighbors[0])), shapes.nearest_m.data());
    at.Store(deviation, shapes.deviation_m.data());
  }
}

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio {

HWY_EXPORT(FitChunk);

void NeighborMatching::Declare(OptionTable& table, const std::string& estimator) {
  table.AddNumber(estimator + ".cell_size", cell_size_m, "m", {0.2, 8},
                  "The edge of the map's cells, of 20 points each.");
  table.AddInteger(estimator + ".neighbors", neighbors, {6, FLEETLIO_MAP_MAX_NEIGHBORS},
                   "The map points for each plane.");
  table.AddNumber(estimator + ".point_variance", point_variance, "m^2", {1e-6, 1},
                  "Of a point's distance from its plane.");
  table.AddNumber(estimator + ".gate", gate_m, "m", {0.01, 10}, "Points farther from their planes are outliers.");
  table.AddInteger(estimator + ".max_iterations", max_iterations, {1, 12}, "The most iterations for an update.");
}

Map NeighborMatching::MakeMap(const EstimatorContext& context, double spacing_cells) const {
  constexpr uint32_t kCellPoints = 20;
  return context.MakeMap({cell_size_m, spacing_cells * cell_size_m, kCellPoints, 0});
}

void FitNeighborPlanes(const Map& map, const Points& points, const Pose& T_odom_points, const NeighborSearch& search,
                       Planes& planes, NeighborShapes& shapes) {
  const CpuScope stage(Stage::kMatch);
  planes.origin = LocalOrigin(T_odom_points);
  planes.Resize(points.size());
  for (std::vector<float>* values : {&shapes.planarity, &shapes.nearest_m, &shapes.deviation_m}) {
    values->resize(points.size());
  }
  const FloatPose pose(T_odom_points, planes.origin);
  ForEachChunk(points.size(), ItemCost::kSearch,
               [&](Chunk chunk) { HWY_DYNAMIC_DISPATCH(FitChunk)(map, points, chunk, pose, search, planes, shapes); });
}

void WeighByPlanarity(const NeighborShapes& shapes, double point_variance, Planes& planes) {
  constexpr float kPlanarityShare = 0.9F;
  constexpr float kNearnessScaleM = 6;
  const auto information = static_cast<float>(1 / point_variance);
  for (size_t i = 0; i < planes.weight.size(); ++i) {
    const float omega = (kPlanarityShare * shapes.planarity[i] * shapes.planarity[i]) +
                        ((1 - kPlanarityShare) * std::exp(-shapes.nearest_m[i] / kNearnessScaleM));
    planes.weight[i] *= omega * omega * information;
  }
}

void KeepFlatPlanes(const NeighborShapes& shapes, double max_deviation_m, float min_planarity, double point_variance,
                    Planes& planes) {
  const auto information = static_cast<float>(1 / point_variance);
  for (size_t i = 0; i < planes.weight.size(); ++i) {
    const bool flat = shapes.deviation_m[i] < max_deviation_m && shapes.planarity[i] > min_planarity;
    planes.weight[i] *= flat ? information : 0;
    if (!flat) planes.normal.x[i] = planes.normal.y[i] = planes.normal.z[i] = 0;
  }
}

}  // namespace fleetlio
#endif
