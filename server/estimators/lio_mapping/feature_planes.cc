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
  KeepFlatPlanes(shapes, kMaxDeviation * matching_.spacing_m, kMinPlanarity,
                 matching_.point_sigma_m * matching_.point_sigma_m, planes_);
  DisregardWeakDirections(kTrustedShare, features_, T_map_features, planes_);
}

PoseEquations FeaturePlanes::Linearize(const Pose& T_map_features) {
  return LinearizePlanes(features_, T_map_features, {.cauchy_sigmas = kCauchySigmas}, planes_);
}

}  // namespace fleetlio
