#include "server/estimators/plane_pyramid.h"

#include <algorithm>
#include <cmath>

#include "server/base/cpu_meter.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/estimators/plane_pyramid.cc"
#include <hwy/foreach_target.h>

#include "server/geometry/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {
namespace {

constexpr uint32_t kMinSurfacePoints = 6;
constexpr float kPointVariance = 0.01F * 0.01F;

}  // namespace

void MatchChunk(const std::vector<Map>& levels, const Points& points, Chunk chunk, const FloatPose& pose, float doubt_m,
                Planes& planes) {
  VectorChunk queries;
  SurfaceChunk surfaces;
  Transform(pose, points, chunk, queries);
  for (Cursor at = Cursor::Over(chunk); at.more(); at.Advance()) {
    StoreVectors(at, {All(0), All(0), All(0)}, planes.normal);
    at.Store(All(0), planes.offset.data());
    at.Store(All(0), planes.weight.data());
  }
  for (const Map& level : levels) {
    if (level.cell_size_m() < doubt_m && &level != &levels.back()) continue;
    level.FindSurfaces({planes.origin, queries, chunk.size}, {kMinSurfacePoints, doubt_m > 0.1F ? 1U : 0U}, surfaces);
    for (Cursor at = Cursor::Over(chunk); at.more(); at.Advance()) {
      const Cursor local = at.Within(chunk);
      const Floats count = local.Load(surfaces.count);
      const Vectors mean = LoadVectors(local, surfaces.mean);
      const Vectors normal = LoadVectors(local, surfaces.normal);
      const Symmetrics covariance = LoadSymmetrics(local, surfaces.covariance);
      const Variances v = VariancesGivenLeast(covariance, hn::Max(Dot(normal, covariance * normal), All(0)));
      const Vectors offset = LoadVectors(local, queries) - mean;
      const Vectors along = offset - Dot(offset, normal) * normal;
      const Floats leverage =
          ((v.middle + v.greatest) * Dot(along, along) - Dot(along, covariance * along)) / (v.middle * v.greatest);
      const Floats thickness = v.least * count / (count - All(3)) + All(kPointVariance);
      const Floats weight = All(1) / (thickness * (All(1) + All(4) * (All(1) + leverage) / count));
      const Mask planar = hn::And(count > All(0), v.middle > All(9) * thickness);
      const Floats best = at.Load(planes.weight.data());
      const Mask better = hn::And(planar, weight > best);
      StoreVectors(at, Select(better, normal, LoadVectors(at, planes.normal)), planes.normal);
      at.Store(hn::IfThenElse(better, hn::Neg(Dot(normal, mean)), at.Load(planes.offset.data())), planes.offset.data());
      at.Store(hn::IfThenElse(better, weight, best), planes.weight.data());
    }
  }
}

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio {

HWY_EXPORT(MatchChunk);

PlanePyramid::PlanePyramid(const EstimatorContext& context, const FleetlioMapConfig& finest, int levels) {
  FleetlioMapConfig config = finest;
  for (int level = 0; level < levels; ++level) {
    levels_.push_back(context.MakeMap(config));
    config.cell_size_m *= 2;
    config.max_cell_points = 0;
  }
}

void PlanePyramid::Insert(const Points& points, const Pose& T_odom_points) {
  for (Map& level : levels_) level.Insert(points, T_odom_points);
}

void PlanePyramid::Match(const Points& points, const Pose& T_odom_points, double doubt_m, Planes& planes) const {
  const CpuScope stage(Stage::kMatch);
  planes.origin = LocalOrigin(T_odom_points);
  planes.Resize(points.size());
  const FloatPose pose(T_odom_points, planes.origin);
  ForEachChunk(points.size(), ItemCost::kLookup, [&](Chunk chunk) {
    HWY_DYNAMIC_DISPATCH(MatchChunk)(levels_, points, chunk, pose, static_cast<float>(doubt_m), planes);
  });
}

void PlanePyramid::Serialize(Archive& archive) {
  for (Map& level : levels_) archive(level);
}

Registration Register(const Belief& prior, const Points& points, const PlanePyramid& pyramid, Planes& planes) {
  const Vector6d variances = prior.covariance.diagonal().head<6>();
  double doubt_m =
      std::min(1.0, 10 * std::sqrt(variances.head<3>().maxCoeff()) + std::sqrt(variances.tail<3>().maxCoeff()));
  Pose matched_at;
  double matched_doubt_m = 0;
  Pose previous = prior.state.T_odom_imu;
  const auto linearize = [&](const Pose& pose, int iteration) {
    if (iteration > 0) doubt_m = std::clamp(Displacement(previous, pose), doubt_m / 3, doubt_m);
    previous = pose;
    if (iteration == 0 || Displacement(matched_at, pose) > 0.03 ||
        (matched_doubt_m > 0.1 && doubt_m < matched_doubt_m / 2)) {
      pyramid.Match(points, pose, doubt_m, planes);
      for (const Vector3d& direction : WeakDirections(planes.normal, 0.03))
        DisregardAlong(direction, points, pose, planes);
      matched_at = pose;
      matched_doubt_m = doubt_m;
    }
    return LinearizePlanes(points, pose, {.cauchy_sigmas = 2, .slack_m = static_cast<float>(doubt_m)}, planes);
  };
  const Posterior posterior =
      IterateUpdate(prior, linearize, {.max_iterations = 12, .min_iterations = doubt_m > 0.1 ? 4 : 2});
  return {posterior.belief, WeighEvidence(planes.normal, planes.distance, posterior.iterations)};
}

}  // namespace fleetlio
#endif
