#include "server/estimators/supervisor.h"

#include <cmath>

namespace fleetlio {
namespace {

constexpr int kMinInliers = 15;
constexpr double kMinInlierShare = 0.03;
// New ground leaves few points with a surface, but those agree with it. Noise or a wrong pose leaves them scattered.
constexpr double kMinAgreement = 0.4;
constexpr double kGoodAgreement = 0.6;
constexpr double kMaxSpeedMps = 150;

// A young map has too few surfaces for a poor match to mean anything.
constexpr Nanoseconds kSeedingNs = 350'000'000;

constexpr double kAnchoredSigmaM = 0.002;

constexpr double kRestRadiusM = 0.05;
constexpr double kRestAngleRad = 0.02;
constexpr Nanoseconds kRestViewNs = 2'000'000'000;
// When the inliers fall to this part of what they were, the scene around the resting robot has changed.
constexpr double kChangedView = 0.7;

bool IsPlausible(const Belief& belief) {
  return belief.state.Minus({}).allFinite() && belief.covariance.allFinite() &&
         belief.state.velocity.norm() < kMaxSpeedMps;
}

// Takes the position's doubt along a direction out of the belief, and returns it. The map is being extended from this
// very position, so the next sweep can tell only how far the robot has moved since. Left in, the doubt would grow until
// the slightest error of a normal passed for a measurement of it.
double AnchorAlong(const Vector3d& direction, Belief& belief) {
  ErrorMatrix& covariance = belief.covariance;
  const double variance = direction.dot(covariance.block<3, 3>(kPosition, kPosition) * direction);
  if (variance <= kAnchoredSigmaM * kAnchoredSigmaM) return 0;
  const double kept = kAnchoredSigmaM / std::sqrt(variance);
  const Matrix3d shrink = Matrix3d::Identity() - (1 - kept) * direction * direction.transpose();
  covariance.middleRows<3>(kPosition) = shrink.lazyProduct(covariance.middleRows<3>(kPosition)).eval();
  covariance.middleCols<3>(kPosition) = covariance.middleCols<3>(kPosition).lazyProduct(shrink).eval();
  return std::sqrt(variance) - kAnchoredSigmaM;
}

}  // namespace

Health Grade(const Evidence& evidence) {
  if (evidence.inliers < kMinInliers || evidence.inlier_share() < kMinInlierShare ||
      evidence.inliers < kMinAgreement * evidence.found) {
    return Health::kLost;
  }
  const bool doubtful = evidence.weak_direction || evidence.inliers < kGoodAgreement * evidence.found;
  return doubtful ? Health::kDegraded : Health::kTracking;
}

Correction Supervisor::Review(const Belief& prior, const Belief& posterior, const Evidence& evidence) {
  const Health grade = IsPlausible(posterior) ? Grade(evidence) : Health::kLost;
  const bool seeding = !first_admitted_ns_ || prior.state.time_ns - *first_admitted_ns_ < kSeedingNs;
  Correction correction{grade == Health::kLost ? prior : posterior,
                        seeding && grade != Health::kTracking ? Health::kInitializing : grade, evidence};
  if (grade == Health::kLost) return correction;
  if (evidence.weak_direction) {
    // The steps add up in full, as they all come from one error of velocity.
    slide_m_ += AnchorAlong(*evidence.weak_direction, correction.belief);
    correction.slide_m = slide_m_ * *evidence.weak_direction;
  } else {
    slide_m_ = 0;
  }
  return correction;
}

bool Supervisor::AdmitToMap(const Correction& correction) {
  if (correction.health == Health::kLost) return false;
  const NavState& state = correction.belief.state;
  const Vector6d moved = state.T_odom_imu.Minus(rest_pose_);
  if (!first_admitted_ns_ || moved.head<3>().norm() > kRestAngleRad || moved.tail<3>().norm() > kRestRadiusM) {
    rest_pose_ = state.T_odom_imu;
    rest_since_ns_ = state.time_ns;
  }
  if (!first_admitted_ns_) first_admitted_ns_ = state.time_ns;
  const double share = correction.evidence.inlier_share();
  if (share < kChangedView * rest_share_) rest_since_ns_ = state.time_ns;
  if (state.time_ns - rest_since_ns_ > kRestViewNs) return false;
  rest_share_ = share;
  return true;
}

}  // namespace fleetlio
