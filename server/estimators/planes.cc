#include "server/estimators/planes.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/estimators/planes.cc"
#include <hwy/foreach_target.h>

#include "server/estimators/equations-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {

template <int kSize>
HWY_INLINE Equations<kSize> Linearize(const Points& points, Chunk chunk, const FloatPose& pose, float pose_time_s,
                                      const PlaneLoss& loss, Planes& planes) {
  EquationLanes<kSize> lanes;
  for (Cursor at = Cursor::Over(chunk); at.more(); at.Advance()) {
    const Vectors arm = Rotate(pose.rotation, LoadVectors(at, points));
    const Vectors normal = LoadVectors(at, planes.normal);
    const Floats distance = Dot(normal, arm + All(pose.translation)) + at.Load(planes.offset.data());
    const Floats weight = at.Load(planes.weight.data());
    const Floats scale = All(loss.cauchy_sigmas * loss.cauchy_sigmas) + weight * All(loss.slack_m * loss.slack_m);
    const Floats robust = weight * scale / (scale + weight * distance * distance);
    lanes.Add(arm, normal, distance, hn::IfThenElseZero(hn::Abs(distance) < All(loss.gate_m), robust),
              All(pose_time_s) - at.Load(points.time_s.data()));
    at.Store(distance, planes.distance.data());
  }
  return lanes.Sum();
}

PoseEquations LinearizeChunk(const Points& points, Chunk chunk, const FloatPose& pose, const PlaneLoss& loss,
                             Planes& planes) {
  return Linearize<6>(points, chunk, pose, 0, loss, planes);
}

MotionEquations LinearizeMovingChunk(const Points& points, Chunk chunk, const FloatPose& pose, float pose_time_s,
                                     const PlaneLoss& loss, Planes& planes) {
  return Linearize<9>(points, chunk, pose, pose_time_s, loss, planes);
}

void Disregard(const WeakDirection& weak, const Points& points, const FloatPose& pose, Planes& planes) {
  const Vector3d& direction = weak.axis;
  const Floats facing_weight = All(weak.unconstrained ? 0.0F : 1.0F);
  for (Cursor at = Cursor::Over(points.size()); at.more(); at.Advance()) {
    const Vectors normal = LoadVectors(at, planes.normal);
    const Floats cosine = Dot(normal, All(direction));
    const Mask sidelong = hn::Abs(cosine) < All(kFacingCosine);
    const Vectors noise = ZeroUnless(sidelong, cosine * All(direction));
    at.Store(at.Load(planes.weight.data()) * hn::IfThenElse(sidelong, All(1), facing_weight), planes.weight.data());
    StoreVectors(at, normal - noise, planes.normal);
    at.Store(at.Load(planes.offset.data()) + Dot(noise, Apply(pose, LoadVectors(at, points))), planes.offset.data());
  }
}

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio {

HWY_EXPORT(LinearizeChunk);
HWY_EXPORT(LinearizeMovingChunk);
HWY_EXPORT(Disregard);

void Planes::Resize(size_t size) {
  normal.Resize(size);
  for (std::vector<float>* values : {&offset, &weight, &distance}) values->resize(size);
}

PoseEquations LinearizePlanes(const Points& points, const Pose& T_odom_points, const PlaneLoss& loss, Planes& planes) {
  const FloatPose pose(T_odom_points, planes.origin);
  return SumOverChunks<PoseEquations>(points.size(), ItemCost::kArithmetic, [&](Chunk chunk) {
    return HWY_DYNAMIC_DISPATCH(LinearizeChunk)(points, chunk, pose, loss, planes);
  });
}

MotionEquations LinearizeMovingPlanes(const Points& points, const Pose& T_odom_points, double pose_time_s,
                                      const PlaneLoss& loss, Planes& planes) {
  const FloatPose pose(T_odom_points, planes.origin);
  return SumOverChunks<MotionEquations>(points.size(), ItemCost::kArithmetic, [&](Chunk chunk) {
    return HWY_DYNAMIC_DISPATCH(LinearizeMovingChunk)(points, chunk, pose, static_cast<float>(pose_time_s), loss,
                                                      planes);
  });
}

void DisregardWeakDirections(double min_facing_share, const Points& points, const Pose& T_odom_points, Planes& planes) {
  for (const WeakDirection& weak : WeakDirections(planes.normal, min_facing_share)) {
    HWY_DYNAMIC_DISPATCH(Disregard)(weak, points, FloatPose(T_odom_points, planes.origin), planes);
  }
}

}  // namespace fleetlio
#endif
