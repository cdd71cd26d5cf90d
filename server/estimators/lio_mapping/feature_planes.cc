#include "server/estimators/lio_mapping/feature_planes.h"

#include <utility>

namespace fleetlio {
namespace {

// These three are in units of the map's spacing.
constexpr double kCellSize = 5;
constexpr double kSearchRadius = 7.5;
constexpr double kMaxDeviation = 1;

constexpr uint32_t kCellPoints = 32;
constexpr int kMinNeighbors = 5;
// Below this the neighbours lie along one scan line, and any plane through that would fit them.
constexpr float kMinPlanarity = 0.2F;
constexpr double kRematchM = 0.1;
constexpr float kCauchySigmas = 2;

}  // namespace

Map FeatureMatching::MakeMap(const EstimatorContext& context) const {
  return context.MakeMap({kCellSize * spacing_m, spacing_m, kCellPoints, 0});
}

FeaturePlanes::FeaturePlanes(const FeatureMatching& matching, Points features)
    : matching_(matching), features_(std::move(features)) {}

void FeaturePlanes::Match(const Map& map, const Pose& T_map_features) {
  if (matched_at_ && Displacement(*matched_at_, T_map_features) < kRematchM) return;
  matched_at_ = T_map_features;
  NeighborShapes shapes;
  FitNeighborPlanes(map, features_, T_map_features,
                    {matching_.neighbors, kMinNeighbors, kSearchRadius * matching_.spacing_m}, planes_, shapes);
  const auto information = static_cast<float>(1 / (matching_.point_sigma_m * matching_.point_sigma_m));
  for (size_t i = 0; i < features_.size(); ++i) {
    const bool flat =
        shapes.deviation_m[i] < kMaxDeviation * matching_.spacing_m && shapes.planarity[i] > kMinPlanarity;
    planes_.weight[i] *= flat ? information : 0;
    if (!flat) planes_.normal.x[i] = planes_.normal.y[i] = planes_.normal.z[i] = 0;
  }
  for (const Vector3d& direction : WeakDirections(planes_.normal, kTrustedShare)) {
    DisregardAlong(direction, features_, T_map_features, planes_);
  }
}

PoseEquations FeaturePlanes::Linearize(const Pose& T_map_features) {
  return LinearizePlanes(features_, T_map_features, {.cauchy_sigmas = kCauchySigmas}, planes_);
}

}  // namespace fleetlio
