#include "server/estimators/ig_lio/gicp.h"

#include "server/base/cpu_meter.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/estimators/ig_lio/gicp.cc"
#include <hwy/foreach_target.h>

#include "server/estimators/equations-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {
namespace {

constexpr uint32_t kMinVoxelPoints = 6;
constexpr float kNormalVariance = 1e-3F;  // epsilon of equation 9

// Zero for a zero normal.
HWY_INLINE Symmetrics PlaneCovariance(const Symmetrics& normal_outer) {
  return Diagonal(Trace(normal_outer)) + All(kNormalVariance - 1) * normal_outer;
}

void AverageCovariances(const Map& normal_map, const SurfaceChunk& voxels, Chunk chunk, Gaussians& gaussians) {
  SurfaceChunk markers;
  normal_map.FindSurfaces({gaussians.origin, voxels.mean, chunk.size}, {2, 0}, markers);
  for (Cursor at = Cursor::Over(chunk); at.more(); at.Advance()) {
    const Cursor local = at.Within(chunk);
    const Symmetrics scatter = LoadSymmetrics(local, markers.covariance);
    const Mask found = hn::And(local.Load(markers.count) > All(0), local.Load(voxels.count) > All(0));
    StoreSymmetrics(at, ZeroUnless(found, PlaneCovariance((All(1) / Trace(scatter)) * scatter)), gaussians.covariance);
    at.Store(hn::IfThenElseZero(found, hn::Sqrt(local.Load(voxels.count) / All(kMinVoxelPoints))),
             gaussians.weight.data());
  }
}

}  // namespace

void MatchChunk(const Map& map, const Map* normal_map, VoxelModel model, const Points& points, Chunk chunk,
                const FloatPose& pose, Gaussians& gaussians) {
  VectorChunk queries;
  SurfaceChunk voxels;
  Transform(pose, points, chunk, queries);
  map.FindSurfaces({gaussians.origin, queries, chunk.size}, {kMinVoxelPoints, 1}, voxels);
  for (Cursor at = Cursor::Over(chunk); at.more(); at.Advance()) {
    const Cursor local = at.Within(chunk);
    const Mask found = local.Load(voxels.count) > All(0);
    const Vectors normal = ZeroUnless(found, LoadVectors(local, voxels.normal));
    StoreVectors(at, ZeroUnless(found, LoadVectors(local, voxels.mean)), gaussians.mean);
    StoreVectors(at, normal, gaussians.normal);
    const Symmetrics covariance = model == VoxelModel::kRaw
                                      ? ZeroUnless(found, LoadSymmetrics(local, voxels.covariance))
                                      : PlaneCovariance(Outer(normal));
    StoreSymmetrics(at, covariance, gaussians.covariance);
    at.Store(OneIf(Dot(normal, normal) > All(0)), gaussians.weight.data());
  }
  if (model == VoxelModel::kAveraged) AverageCovariances(*normal_map, voxels, chunk, gaussians);
}

// The information matrix is the inverse of L D L'. The rows of L's inverse then act as three normals with weights 1 /
// D.
PoseEquations LinearizeChunk(const SurfacePoints& surfaces, Chunk chunk, const FloatPose& pose, const GicpLoss& loss,
                             Gaussians& gaussians) {
  EquationLanes lanes;
  for (Cursor at = Cursor::Over(chunk); at.more(); at.Advance()) {
    const Vectors arm = Rotate(pose.rotation, LoadVectors(at, surfaces.points));
    const Vectors residual = arm + All(pose.translation) - LoadVectors(at, gaussians.mean);
    const Symmetrics c = LoadSymmetrics(at, gaussians.covariance) + Diagonal(All(kNormalVariance)) +
                         PlaneCovariance(Outer(Rotate(pose.rotation, LoadVectors(at, surfaces.normals))));
    const Floats w0 = All(1) / c.xx;
    const Floats l10 = c.xy * w0;
    const Floats l20 = c.xz * w0;
    const Floats w1 = All(1) / (c.yy - l10 * c.xy);
    const Floats l21 = (c.yz - l20 * c.xy) * w1;
    const Floats w2 = All(1) / (c.zz - l20 * c.xz - l21 * (c.yz - l20 * c.xy));
    const Vectors n0{All(1), All(0), All(0)};
    const Vectors n1{hn::Neg(l10), All(1), All(0)};
    const Vectors n2{l10 * l21 - l20, hn::Neg(l21), All(1)};
    const Floats d1 = Dot(n1, residual);
    const Floats d2 = Dot(n2, residual);

    const Floats chi_squared = w0 * residual.x * residual.x + w1 * d1 * d1 + w2 * d2 * d2;
    const Floats huber = hn::Min(All(1), All(loss.huber) / hn::Sqrt(chi_squared + All(1e-12F)));
    const Floats weight = hn::IfThenElseZero(chi_squared < All(loss.max_chi_squared),
                                             All(loss.weight) * huber * at.Load(gaussians.weight.data()));
    lanes.Add(arm, n0, residual.x, weight * w0);
    lanes.Add(arm, n1, d1, weight * w1);
    lanes.Add(arm, n2, d2, weight * w2);
    at.Store(Dot(LoadVectors(at, gaussians.normal), residual), gaussians.distance.data());
  }
  return lanes.Equations();
}

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio {

HWY_EXPORT(MatchChunk);
HWY_EXPORT(LinearizeChunk);

void Gaussians::Resize(size_t size) {
  mean.Resize(size);
  normal.Resize(size);
  for (std::vector<float>& member : covariance) member.resize(size);
  weight.resize(size);
  distance.resize(size);
}

void MatchGaussians(const Map& map, const Map* normal_map, VoxelModel model, const Points& points,
                    const Pose& T_odom_points, Gaussians& gaussians) {
  const CpuScope stage(Stage::kMatch);
  gaussians.origin = LocalOrigin(T_odom_points);
  gaussians.Resize(points.size());
  const FloatPose pose(T_odom_points, gaussians.origin);
  ForEachChunk(points.size(), ItemCost::kLookup, [&](Chunk chunk) {
    HWY_DYNAMIC_DISPATCH(MatchChunk)(map, normal_map, model, points, chunk, pose, gaussians);
  });
}

Points NormalMarkers(const SurfacePoints& surfaces, const Pose& T_odom_points, double voxel_size_m) {
  constexpr double kMarkerReach = 0.4;  // from a voxel's centre, in voxels
  const Pose T_points_odom = T_odom_points.Inverse();
  Points markers;
  for (size_t i = 0; i < surfaces.points.size(); ++i) {
    const Vector3d reach = kMarkerReach * voxel_size_m * surfaces.normals[i];
    if (reach.isZero()) continue;
    const Vector3d voxel = ((T_odom_points * surfaces.points[i]) / voxel_size_m).array().floor();
    const Vector3d centre = T_points_odom * Vector3d((voxel.array() + 0.5) * voxel_size_m);
    markers.Append(centre + reach);
    markers.Append(centre - reach);
  }
  return markers;
}

PoseEquations LinearizeGicp(const SurfacePoints& surfaces, const Pose& T_odom_points, const GicpLoss& loss,
                            Gaussians& gaussians) {
  const FloatPose pose(T_odom_points, gaussians.origin);
  return SumOverChunks<PoseEquations>(surfaces.points.size(), ItemCost::kArithmetic, [&](Chunk chunk) {
    return HWY_DYNAMIC_DISPATCH(LinearizeChunk)(surfaces, chunk, pose, loss, gaussians);
  });
}

}  // namespace fleetlio
#endif
