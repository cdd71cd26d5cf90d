#include "server/tracker/lidar_odometry.h"

#include <numeric>

#include "server/estimators/registration.h"
#include "server/estimators/supervisor.h"
#include "server/geometry/so3.h"
#include "server/sweep/deskew.h"

namespace fleetlio {
namespace {

constexpr double kFinestCellM = 1;
// Each pass deskews with the motion that the one before it found.
constexpr int kPasses = 2;
constexpr double kRotationDoubtRad = 0.1;
constexpr double kPositionDoubtM = 0.5;

Belief LooseBelief(const Pose& pose) {
  Belief belief{{.T_odom_imu = pose}};
  belief.covariance.diagonal().segment<3>(kRotation).setConstant(kRotationDoubtRad * kRotationDoubtRad);
  belief.covariance.diagonal().segment<3>(kPosition).setConstant(kPositionDoubtM * kPositionDoubtM);
  return belief;
}

struct Pass {
  Motion motion;  // through the middle of each sweep, where a wrong velocity shifts the match least
  std::vector<bool> pinned;
};

Pass RunPass(std::span<const Sweep> sweeps, const Motion& earlier, const EstimatorContext& context) {
  PlanePyramid map = PlanePyramid::PassingForLidar(context, kFinestCellM);
  Planes planes;
  Points points;
  Pass pass;
  std::vector<TimedPose>& poses = pass.motion.poses;
  for (const Sweep& sweep : sweeps) {
    const Nanoseconds middle_ns = std::midpoint(sweep.start_ns, sweep.end_ns);
    if (!poses.empty() && middle_ns <= poses.back().time_ns) continue;
    Deskew(sweep.points, sweep.start_ns, earlier, {}, earlier.At(middle_ns), points);
    Pose pose = poses.empty() ? Pose{} : pass.motion.At(middle_ns);
    bool pinned = false;
    if (!poses.empty()) {
      const Registration match = Register(LooseBelief(pose), points, map, planes);
      const bool matched = Grade(match.evidence) != Health::kLost;
      pose = matched ? match.belief.state.T_odom_imu : pose;
      pinned = matched && !match.evidence.weak_direction;
    }
    map.Insert(points, pose);
    poses.push_back({middle_ns, pose});
    pass.pinned.push_back(pinned);
  }
  return pass;
}

}  // namespace

std::vector<LidarTurn> FindLidarTurns(std::span<const Sweep> sweeps, const EstimatorContext& context) {
  Pass pass{{{TimedPose{}}}};
  for (int i = 0; i < kPasses; ++i) pass = RunPass(sweeps, pass.motion, context);
  std::vector<LidarTurn> turns;
  for (size_t i = 1; i < pass.pinned.size(); ++i) {
    const TimedPose& from = pass.motion.poses[i - 1];
    const TimedPose& to = pass.motion.poses[i];
    if (!pass.pinned[i - 1] || !pass.pinned[i]) continue;
    turns.push_back({from.time_ns, to.time_ns, Log(from.pose.rotation.conjugate() * to.pose.rotation)});
  }
  return turns;
}

}  // namespace fleetlio
