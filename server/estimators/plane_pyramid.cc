#include "server/estimators/plane_pyramid.h"

#include "server/base/cpu_meter.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/estimators/plane_pyramid.cc"
#include <hwy/foreach_target.h>

#include "server/estimators/surface_checks-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {
namespace {

constexpr uint32_t kMinSurfacePoints = 6;
constexpr float kFlatness = 9;
constexpr float kLeastSigmaM = 0.01F;
// A plane's own error is shared by all the points that match it, so it counts for more than one point's share.
constexpr float kSharedError = 4;

// The variance of a point's distance from a cell's plane: the plane's thickness, and the error of a plane that was
// fitted to so few points, which grows away from their mean.
HWY_INLINE Floats DistanceVariance(Floats count, const Symmetrics& covariance, const Variances& v,
                                   const Vectors& along) {
  const Floats leverage =
      ((v.middle + v.greatest) * Dot(along, along) - Dot(along, covariance * along)) / (v.middle * v.greatest);
  return (v.least + All(kLeastSigmaM * kLeastSigmaM)) * (All(1) + All(kSharedError) * (All(1) + leverage) / count);
}

HWY_INLINE void KeepBetterPlanes(const SurfaceChunk& surfaces, const VectorChunk& queries, Chunk chunk,
                                 const Vectors& viewpoint, Planes& planes) {
  for (Cursor at = Cursor::Over(chunk); at.more(); at.Advance()) {
    const Cursor local = at.Within(chunk);
    const Floats count = local.Load(surfaces.count);
    const Vectors mean = LoadVectors(local, surfaces.mean);
    const Vectors normal = LoadVectors(local, surfaces.normal);
    const Symmetrics covariance = LoadSymmetrics(local, surfaces.covariance);
    Variances variances = VariancesGivenLeast(covariance, hn::Max(Dot(normal, covariance * normal), All(0)));
    variances.least = variances.least * count / (count - All(3));  // the fit has used up three degrees of freedom
    const Vectors offset = LoadVectors(local, queries) - mean;
    const Floats weight =
        All(1) / DistanceVariance(count, covariance, variances, offset - Dot(offset, normal) * normal);

    const Mask usable = hn::AndNot(SeenEdgeOn(normal, mean - viewpoint), HasRealNormal(variances, kFlatness));
    const Floats best = at.Load(planes.weight.data());
    const Mask better = hn::And(hn::And(count > All(0), usable), weight > best);
    StoreVectors(at, Select(better, normal, LoadVectors(at, planes.normal)), planes.normal);
    at.Store(hn::IfThenElse(better, hn::Neg(Dot(normal, mean)), at.Load(planes.offset.data())), planes.offset.data());
    at.Store(hn::IfThenElse(better, weight, best), planes.weight.data());
  }
}

}  // namespace

void MatchChunk(const std::vector<Map>& levels, const Points& points, Chunk chunk, const FloatPose& pose,
                const Vector3d& viewpoint, double doubt_m, Planes& planes) {
  VectorChunk queries;
  SurfaceChunk surfaces;
  Transform(pose, points, chunk, queries);
  for (Cursor at = Cursor::Over(chunk); at.more(); at.Advance()) {
    StoreVectors(at, {All(0), All(0), All(0)}, planes.normal);
    at.Store(All(0), planes.offset.data());
    at.Store(All(0), planes.weight.data());
  }
  const FleetlioSurfaceQuery query{kMinSurfacePoints, doubt_m > PlanePyramid::kCoarseDoubtM ? 1U : 0U};
  for (const Map& level : levels) {
    if (level.cell_size_m() < doubt_m && &level != &levels.back()) continue;
    level.FindSurfaces({planes.origin, queries, chunk.size}, query, surfaces);
    KeepBetterPlanes(surfaces, queries, chunk, All(viewpoint), planes);
  }
}

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio {

HWY_EXPORT(MatchChunk);

PlanePyramid::PlanePyramid(const EstimatorContext& context, const FleetlioMapConfig& finest, int levels)
    : lidar_in_imu_(context.T_imu_lidar.translation) {
  FleetlioMapConfig config = finest;
  for (int level = 0; level < levels; ++level) {
    levels_.push_back(context.MakeMap(config));
    config.cell_size_m *= 2;
    config.max_cell_points = 0;
  }
}

PlanePyramid PlanePyramid::Passing(const EstimatorContext& context, double finest_cell_m) {
  return {context, {.cell_size_m = finest_cell_m, .max_surface_points = 200}, 3};
}

PlanePyramid PlanePyramid::PassingForLidar(EstimatorContext context, double finest_cell_m) {
  context.T_imu_lidar = {};
  return Passing(context, finest_cell_m);
}

void PlanePyramid::Insert(const Points& points, const Pose& T_odom_points) {
  Map::InsertInEach(levels_, points, T_odom_points);
}

void PlanePyramid::Match(const Points& points, const Pose& T_odom_points, double doubt_m, Planes& planes) const {
  const CpuScope stage(Stage::kMatch);
  planes.origin = LocalOrigin(T_odom_points);
  planes.Resize(points.size());
  const FloatPose pose(T_odom_points, planes.origin);
  ForEachChunk(points.size(), ItemCost::kLookup, [&](Chunk chunk) {
    HWY_DYNAMIC_DISPATCH(MatchChunk)(levels_, points, chunk, pose, T_odom_points * lidar_in_imu_ - planes.origin,
                                     doubt_m, planes);
  });
}

}  // namespace fleetlio
#endif
