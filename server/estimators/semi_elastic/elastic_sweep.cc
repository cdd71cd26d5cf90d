#include "server/estimators/semi_elastic/elastic_sweep.h"

namespace fleetlio {
namespace {

// 0 at the motion's first pose and 1 at its last.
double Progress(const Motion& motion, Nanoseconds time_ns) {
  const Nanoseconds duration = motion.poses.back().time_ns - motion.poses.front().time_ns;
  return duration == 0 ? 1 : ToSeconds(time_ns - motion.poses.front().time_ns) / ToSeconds(duration);
}

}  // namespace

Motion Bend(Motion motion, const Pose& begin, const Pose& end) {
  const Vector6d first = begin.Minus(motion.poses.front().pose);
  const Vector6d last = end.Minus(motion.poses.back().pose);
  for (auto& [time_ns, pose] : motion.poses) pose = pose.Plus(first + Progress(motion, time_ns) * (last - first));
  return motion;
}

smoothing::LinearCost ElasticCost(const Points& points, Nanoseconds start_ns, const Motion& motion,
                                  const Planes& planes) {
  using Row = Eigen::Matrix<double, 12, 1>;
  const Pose& end = motion.poses.back().pose;
  const Vector3d travel = end.translation - motion.poses.front().pose.translation;
  Eigen::Matrix<double, 12, 12> information = decltype(information)::Zero();
  Row gradient = Row::Zero();
  for (size_t i = 0; i < points.size(); ++i) {
    const double progress = Progress(motion, start_ns + FromSeconds(points.time_s[i]));
    const Vector3d arm = end.rotation * points[i] + (1 - progress) * travel;
    Vector6d by_pose;
    by_pose << arm.cross(planes.normal[i]), planes.normal[i];
    Row row;
    row << (1 - progress) * by_pose, progress * by_pose;
    const Row weighted = double{planes.weight[i]} * row;
    information += weighted.lazyProduct(row.transpose());
    gradient += double{planes.distance[i]} * weighted;
  }
  return smoothing::SquareRoot(information, gradient, smoothing::kFloatRounding);
}

}  // namespace fleetlio
