#include "server/estimators/supervisor.h"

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

constexpr double kRestRadiusM = 0.05;
constexpr double kRestAngleRad = 0.02;
constexpr Nanoseconds kRestViewNs = 2'000'000'000;
// When the inliers fall to this part of what they were, the scene around the resting robot has changed.
constexpr double kChangedView = 0.7;

bool IsPlausible(const Belief& belief) {
  return belief.state.Minus({}).allFinite() && belief.covariance.allFinite() &&
         belief.state.velocity.norm() < kMaxSpeedMps;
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

Correction Supervisor::Review(const Belief& prior, const Belief& posterior, const Evidence& evidence) const {
  const Health grade = IsPlausible(posterior) ? Grade(evidence) : Health::kLost;
  const bool seeding = !first_admitted_ns_ || prior.state.time_ns - *first_admitted_ns_ < kSeedingNs;
  return {grade == Health::kLost ? prior : posterior,
          seeding && grade != Health::kTracking ? Health::kInitializing : grade, evidence};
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
