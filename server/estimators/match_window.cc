#include "server/estimators/match_window.h"

#include <algorithm>

namespace fleetlio {
namespace {

// A pose that has moved less than this would find much the same planes.
constexpr double kRematchM = 0.1;
// Planes through many neighbours are less noisy than those of single cells, so fewer need face a direction.
constexpr double kTrustedNeighborShare = 0.01;

}  // namespace

void MatchWindow::SlideTo(Nanoseconds begin_ns) {
  std::erase_if(history_, [&](const Match& match) { return match.time_ns <= begin_ns; });
  if (history_.size() > kMaxHistory) history_.erase(history_.begin(), history_.end() - kMaxHistory);
}

Registration MatchWindow::Register(const Belief& prior, const Points& fresh, const Map& map, Weigher weigh) {
  GatherPoints(fresh, prior.state.T_odom_imu);
  // After a gap in the data, the gate alone would reject the very points that pull the pose in.
  double doubt_m = DoubtOf(prior);
  Pose matched_at;
  const auto linearize = [&](const Pose& pose, int iteration) {
    if (iteration == 0 || Displacement(matched_at, pose) > kRematchM) {
      FitNeighborPlanes(map, fresh, pose, settings_.search, planes_, shapes_);
      weigh(shapes_, planes_);
      AppendKeptPlanes();
      DisregardWeakDirections(kTrustedNeighborShare, points_, pose, planes_);
      matched_at = pose;
    }
    if (iteration > 0) doubt_m /= 2;
    return LinearizePlanes(points_, pose, {.gate_m = static_cast<float>(settings_.gate_m + doubt_m)}, planes_);
  };
  const Posterior posterior = IterateUpdate(prior, linearize, {.max_iterations = settings_.max_iterations});
  return {posterior.belief, WeighEvidence(planes_.normal, planes_.distance, posterior.iterations)};
}

void MatchWindow::Keep(const Points& fresh, Nanoseconds start_ns, const NavState& state) {
  // The older points have had their say. Left where they were, they would ask for the same correction at every step.
  for (size_t i = 0; i < history_.size(); ++i) history_[i].point = state.T_odom_imu * points_[fresh.size() + i];
  for (size_t i = 0; i < fresh.size(); ++i) {
    const Vector3d normal = planes_.normal[i];
    history_.push_back({std::min(start_ns + FromSeconds(fresh.time_s[i]), state.time_ns), state.T_odom_imu * fresh[i],
                        normal, planes_.offset[i] - normal.dot(planes_.origin),
                        planes_.weight[i] * static_cast<float>(settings_.history_weight)});
  }
}

void MatchWindow::GatherPoints(const Points& fresh, const Pose& T_odom_imu) {
  const Pose T_imu_odom = T_odom_imu.Inverse();
  points_ = fresh;
  for (const Match& match : history_) points_.Append(T_imu_odom * match.point);
}

void MatchWindow::AppendKeptPlanes() {
  size_t i = planes_.weight.size();
  planes_.Resize(i + history_.size());
  for (const Match& match : history_) {
    planes_.normal.x[i] = static_cast<float>(match.normal.x());
    planes_.normal.y[i] = static_cast<float>(match.normal.y());
    planes_.normal.z[i] = static_cast<float>(match.normal.z());
    planes_.offset[i] = static_cast<float>(match.offset + match.normal.dot(planes_.origin));
    planes_.weight[i++] = match.weight;
  }
}

}  // namespace fleetlio
