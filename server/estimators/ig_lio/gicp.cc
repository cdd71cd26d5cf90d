#include "server/estimators/ig_lio/gicp.h"

#include "server/base/cpu_meter.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/estimators/ig_lio/gicp.cc"
#include <hwy/foreach_target.h>

#include "server/estimators/equations-inl.h"
#include "server/estimators/surface_checks-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {
namespace {

constexpr uint32_t kMinVoxelPoints = 6;
constexpr float kNormalVariance = 1e-3F;  // epsilon of equation 9
constexpr float kFlatness = 16;           // the least ratio of a plane's variance along it to that across it

// Zero for a zero normal.
HWY_INLINE Symmetrics PlaneCovariance(const Symmetrics& normal_outer) {
  return Diagonal(Trace(normal_outer)) + All(kNormalVariance - 1) * normal_outer;
}

// The normal of the plane that a voxel stands for, or zero. Forcing a single scan line into a plane would invent a
// constraint; but a line that lies in the plane which the sweep sees there can stand for that plane.
HWY_INLINE Vectors PlaneOfVoxel(const Symmetrics& covariance, const Vectors& normal, const Vectors& sweep_normal,
                                const Vectors& ray) {
  const Variances variances = VariancesGivenLeast(covariance, Dot(normal, covariance * normal));
  const Mask in_sweep_plane = variances.greatest > All(kFlatness) * Dot(sweep_normal, covariance * sweep_normal);
  return Select(hn::AndNot(SeenEdgeOn(normal, ray), HasRealNormal(variances, kFlatness)), normal,
                ZeroUnless(hn::AndNot(SeenEdgeOn(sweep_normal, ray), in_sweep_plane), sweep_normal));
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

void MatchChunk(const Map& map, const Map* normal_map, VoxelModel model, const SurfacePoints& surfaces, Chunk chunk,
                const FloatPose& pose, Gaussians& gaussians) {
  VectorChunk queries;
  SurfaceChunk voxels;
  Transform(pose, surfaces.points, chunk, queries);
  map.FindSurfaces({gaussians.origin, queries, chunk.size}, {kMinVoxelPoints, 1}, voxels);
  for (Cursor at = Cursor::Over(chunk); at.more(); at.Advance()) {
    const Cursor local = at.Within(chunk);
    const Symmetrics raw = LoadSymmetrics(local, voxels.covariance);
    const Vectors ray = LoadVectors(local, voxels.mean) - All(pose.translation);
    const Vectors sweep_normal = Rotate(pose.rotation, LoadVectors(at, surfaces.normals));
    const Vectors normal = ZeroUnless(local.Load(voxels.count) > All(0),
                                      PlaneOfVoxel(raw, LoadVectors(local, voxels.normal), sweep_normal, ray));
    const Mask found = Dot(normal, normal) > All(0);
    StoreVectors(at, ZeroUnless(found, LoadVectors(local, voxels.mean)), gaussians.mean);
    StoreVectors(at, normal, gaussians.normal);
    const Symmetrics covariance = model == VoxelModel::kRaw ? ZeroUnless(found, raw) : PlaneCovariance(Outer(normal));
    StoreSymmetrics(at, covariance, gaussians.covariance);
    at.Store(OneIf(found), gaussians.weight.data());
  }
  if (model == VoxelModel::kAveraged) AverageCovariances(*normal_map, voxels, chunk, gaussians);
}

// With the covariance factored as L D L', the rows of L's inverse act as three normals whose variances are D.
PoseEquations LinearizeChunk(const SurfacePoints& surfaces, Chunk chunk, const FloatPose& pose, const GicpLoss& loss,
                             Gaussians& gaussians) {
  EquationLanes lanes;
  const Vectors weak_direction = All(loss.weak_direction);
  const Floats facing_weight = All(loss.heed_facing ? 1.0F : 0.0F);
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
    const Vectors normal = LoadVectors(at, gaussians.normal);
    const Mask sidelong = hn::Abs(Dot(normal, weak_direction)) < All(kFacingCosine);
    const Vectors blind = ZeroUnless(sidelong, weak_direction);
    const Floats weight = hn::IfThenElseZero(
        chi_squared < All(loss.max_chi_squared),
        All(loss.weight) * huber * at.Load(gaussians.weight.data()) * hn::IfThenElse(sidelong, All(1), facing_weight));
    lanes.Add(arm, n0 - Dot(n0, blind) * blind, residual.x, weight * w0);
    lanes.Add(arm, n1 - Dot(n1, blind) * blind, d1, weight * w1);
    lanes.Add(arm, n2 - Dot(n2, blind) * blind, d2, weight * w2);
    at.Store(Dot(normal, residual), gaussians.distance.data());
  }
  return lanes.Sum();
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

void MatchGaussians(const Map& map, const Map* normal_map, VoxelModel model, const SurfacePoints& surfaces,
                    const Pose& T_odom_points, Gaussians& gaussians) {
  const CpuScope stage(Stage::kMatch);
  gaussians.origin = LocalOrigin(T_odom_points);
  gaussians.Resize(surfaces.points.size());
  const FloatPose pose(T_odom_points, gaussians.origin);
  ForEachChunk(surfaces.points.size(), ItemCost::kLookup, [&](Chunk chunk) {
    HWY_DYNAMIC_DISPATCH(MatchChunk)(map, normal_map, model, surfaces, chunk, pose, gaussians);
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
