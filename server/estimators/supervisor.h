#pragma once

#include "server/estimators/estimator.h"

namespace fleetlio {

// Tracking, degraded or lost, from the evidence alone.
Health Grade(const Evidence& evidence);

// The judgement that every estimator shares: whether an update stands, and whether its points go into the map.
class Supervisor {
 public:
  // Grades an update. One that did not match the map is dropped, and the correction holds the prior. Call it
  // once for each update, and go on from the correction's belief.
  Correction Review(const Belief& prior, const Belief& posterior, const Evidence& evidence);

  // Refuses a lost sweep, and a view that a resting robot has already added. Call it once for each correction.
  bool AdmitToMap(const Correction& correction);

  void Serialize(Archive& archive) { archive(slide_m_, first_admitted_ns_, rest_pose_, rest_since_ns_, rest_share_); }

 private:
  double slide_m_ = 0;
  std::optional<Nanoseconds> first_admitted_ns_;
  Pose rest_pose_;
  Nanoseconds rest_since_ns_ = 0;
  double rest_share_ = 0;  // of inliers, when the view was last added
};

}  // namespace fleetlio
