#include "server/estimators/evidence.h"

#include <cmath>

#include "server/base/cpu_meter.h"
#include "server/geometry/symmetric.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/estimators/evidence.cc"
#include <hwy/foreach_target.h>

#include "server/geometry/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {

Evidence CountInliers(const Normals& normals, const std::vector<float>& distances, Normals& of_inliers) {
  Floats found = All(0);
  Floats inliers = All(0);
  Floats squares = All(0);
  for (Cursor at = Cursor::Over(distances.size()); at.more(); at.Advance()) {
    const Vectors normal = LoadVectors(at, normals);
    const Floats distance = at.Load(distances.data());
    const Mask has_surface = Dot(normal, normal) > All(0);
    const Mask is_inlier = hn::And(has_surface, hn::Abs(distance) < All(kInlierDistanceM));
    found = found + OneIf(has_surface);
    inliers = inliers + OneIf(is_inlier);
    squares = squares + hn::IfThenElseZero(is_inlier, distance * distance);
    StoreVectors(at, ZeroUnless(is_inlier, normal), of_inliers);
  }
  return {.tried = static_cast<int>(distances.size()),
          .found = static_cast<int>(Total(found)),
          .inliers = static_cast<int>(Total(inliers)),
          .residual_m = std::sqrt(Total(squares) / std::max(Total(inliers), 1.0F))};
}

Matrix3d Scatter(const Normals& normals) {
  Symmetrics scatter = Diagonal(All(0));
  for (Cursor at = Cursor::Over(normals.size()); at.more(); at.Advance()) {
    scatter = scatter + Outer(LoadVectors(at, normals));
  }
  return Total(scatter);
}

double Facing(const Normals& normals, const Vector3d& direction) {
  Floats facing = All(0);
  for (Cursor at = Cursor::Over(normals.size()); at.more(); at.Advance()) {
    const Floats cosine = Dot(LoadVectors(at, normals), All(direction));
    facing = facing + hn::IfThenElseZero(hn::Abs(cosine) > All(kFacingCosine), cosine * cosine);
  }
  return Total(facing);
}

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio {

HWY_EXPORT(CountInliers);
HWY_EXPORT(Scatter);
HWY_EXPORT(Facing);

namespace {

// Under this share of facing surfaces, a direction counts as unconstrained. Bad fits alone reach two thirds of it.
constexpr double kConstrainingShare = 0.008;

}  // namespace

Evidence WeighEvidence(const Normals& normals, const std::vector<float>& distances, int iterations) {
  const CpuScope stage(Stage::kSolve);
  Normals of_inliers;
  of_inliers.Resize(distances.size());
  Evidence evidence = HWY_DYNAMIC_DISPATCH(CountInliers)(normals, distances, of_inliers);
  evidence.iterations = iterations;
  const std::vector<WeakDirection> weak = WeakDirections(of_inliers, kConstrainingShare);
  if (!weak.empty()) evidence.weak_direction = weak.front().axis;
  return evidence;
}

std::vector<WeakDirection> WeakDirections(const Normals& normals, double min_facing_share) {
  const Matrix3d scatter = HWY_DYNAMIC_DISPATCH(Scatter)(normals);
  const Matrix3d axes = Decompose(scatter).axes;
  std::vector<WeakDirection> weak;
  for (int axis = 0; axis < 2; ++axis) {
    const double facing = HWY_DYNAMIC_DISPATCH(Facing)(normals, axes.col(axis));
    if (facing >= min_facing_share * scatter.trace()) break;
    weak.push_back({axes.col(axis), facing < kConstrainingShare * scatter.trace()});
  }
  return weak;
}

}  // namespace fleetlio
#endif
