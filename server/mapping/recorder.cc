#include "server/mapping/recorder.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <map>
#include <utility>

#include "server/estimators/iterated_update.h"
#include "server/mapping/map_writer.h"
#include "server/sweep/voxel_filter.h"

namespace fleetlio {
namespace {

// A keyframe ends after so many sweeps or so long a way. The next begins once there is something new to see.
constexpr int kKeyframeSweeps = 10;
constexpr double kKeyframeWayM = 4;
constexpr double kNewViewM = 1;
constexpr double kNewViewRad = 0.5;

// While the track is live, a loop that would move the map less waits for the last optimisation.
constexpr double kNoticeableM = 0.05;
constexpr size_t kLiveParts = 250;

// Besides its points: mostly its view.
constexpr size_t kBytesPerKeyframe = 8200;

}  // namespace

bool Recorder::Observe(const Observation& observation) {
  const bool is_lost = observation.health == Health::kLost;
  if (NeedsKeyframe(observation)) Open(observation);
  shaky_ |= is_lost || observation.health == Health::kDegraded;
  if (open_ && !is_lost) {
    Points seen = observation.Sample(options_.points, graph_.nodes().back().T_odom_node);
    std::ranges::fill(seen.time_s, 0.0F);  // of no more use, and so they take no room in a checkpoint
    open_->points.Append(seen);
    if (++open_->sweeps == kKeyframeSweeps) Close();
  }
  if (!is_lost) graph_.ReviseGravity(observation.gravity);
  return CloseLoops();
}

bool Recorder::Finish() {
  Close();
  while (options_.close_loops && !loop_finder_.IsIdle(keyframes_)) CloseLoops();
  if (const size_t refused = graph_.Optimize(std::numeric_limits<size_t>::max()); refused > 0) {
    log_->Report("loop_refused", Severity::kWarning, "Left out loops or fixes that the rest of the track contradicts.",
                 refused);
  }
  const uint32_t saved = SavedGroup();
  const size_t adrift = std::ranges::count_if(graph_.nodes(), [&](const auto& node) { return node.group != saved; });
  if (adrift > 0) {
    log_->Report("map_part_unplaced", Severity::kWarning,
                 fmt::format("{} of {} keyframes are left out of the map: no loop or fix ties their segment to it.",
                             adrift, keyframes_.size()),
                 adrift);
  }
  return !graph_.loops().empty();
}

void Recorder::Note(Nanoseconds time_ns, const Pose& T_odom_imu) {
  trajectory_.Append({time_ns, T_odom_imu, graph_.nodes().size() - 1});
}

// Each pose takes a blend of the corrections of the nodes before and after it, so that the trajectory has no steps.
std::vector<MapPose> Recorder::Trajectory() const {
  const std::vector<PoseGraph::Node>& nodes = graph_.nodes();
  std::vector<MapPose> trajectory;
  for (const auto& [time_ns, T_odom_imu, index] : trajectory_.all()) {
    const PoseGraph::Node& node = nodes[index];
    if (site_ && node.group != PoseGraph::kAnchored) continue;
    Pose pose = node.T_map_odom() * T_odom_imu;
    if (index + 1 < nodes.size() && nodes[index + 1].segment == node.segment) {
      const PoseGraph::Node& next = nodes[index + 1];
      const double fraction = ToSeconds(time_ns - node.time_ns) / ToSeconds(next.time_ns - node.time_ns);
      pose = Interpolate(pose, next.T_map_odom() * T_odom_imu, std::clamp(fraction, 0.0, 1.0));
    }
    trajectory.push_back({time_ns, pose});
  }
  return trajectory;
}

absl::Status Recorder::Write(TileSink& sink) const {
  const uint32_t saved = SavedGroup();
  std::vector<PlacedKeyframe> placed;
  for (size_t i = 0; i < keyframes_.size(); ++i) {
    const PoseGraph::Node& node = graph_.nodes()[i];
    if (node.group != saved || keyframes_[i].size() == 0) continue;
    placed.push_back({&keyframes_[i], node.T_map_node, node.T_map_odom() * keyframes_[i].view().T_odom_image()});
  }
  if (placed.empty()) {
    return absl::FailedPreconditionError(site_ ? "the track never found itself in the map, so it cannot extend it"
                                               : "the track has no points to make a map of");
  }
  return WriteMap(placed, site_.get(), options_, sink);
}

void Recorder::Serialize(Archive& archive) {
  archive(graph_, points_, open_, R_odom_imu_at_keyframe_, shaky_, trajectory_);
  if (archive.measuring()) {
    return archive.Count((points_ * Keyframe::kBytesPerPoint) + (keyframes_.size() * kBytesPerKeyframe));
  }
  archive(keyframes_);
  loop_finder_.Serialize(archive, keyframes_, graph_);
}

bool Recorder::NeedsKeyframe(const Observation& observation) const {
  if (graph_.nodes().empty() || graph_.nodes().back().segment != observation.segment) return true;
  if (observation.health == Health::kLost) return false;
  const Pose T_odom_imu = observation.T_odom_imu();
  const double way_m = (T_odom_imu.translation - graph_.nodes().back().T_odom_node.translation).norm();
  if (open_) return way_m > kKeyframeWayM;
  return way_m > kNewViewM || T_odom_imu.rotation.angularDistance(R_odom_imu_at_keyframe_) > kNewViewRad;
}

void Recorder::Open(const Observation& observation) {
  Close();
  graph_.Add({observation.sweep.end_ns, observation.T_odom_level(), observation.segment, std::exchange(shaky_, false)});
  R_odom_imu_at_keyframe_ = observation.T_odom_imu().rotation;
  open_ = OpenKeyframe{DepthImage(observation)};
}

void Recorder::Close() {
  if (!open_) return;
  VoxelFilter().Centroids(open_->points, options_.resolution_m, open_->points);
  points_ += keyframes_.emplace_back(open_->points, std::move(open_->view)).size();
  open_.reset();
  Thin();
}

void Recorder::Thin() {
  while (!loop_finder_.is_searching() && std::cmp_greater(points_, options_.max_points)) {
    Keyframe& largest = *std::ranges::max_element(keyframes_, {}, &Keyframe::size);
    points_ -= largest.size();
    largest.Thin();
    points_ += largest.size();
    log_->Report("map_thinned", Severity::kWarning,
                 fmt::format("Thinned a keyframe to stay under mapping.max_points, which is {}.", options_.max_points));
  }
}

bool Recorder::CloseLoops() {
  if (!options_.close_loops) return false;
  bool moves = false;
  for (const Loop& loop : loop_finder_.Advance(keyframes_, graph_)) {
    const PoseGraph::Node& from = graph_.nodes()[loop.from];
    const PoseGraph::Node& to = graph_.nodes()[loop.to];
    const double drift_m = Displacement(from.T_map_node * loop.T_from_to, to.T_map_node);
    log_->Report("loop_closed", Severity::kInfo,
                 fmt::format("At {:.3f} s the robot was back at the place of {:.3f} s, and off by {:.3f} m.",
                             ToSeconds(to.time_ns), ToSeconds(from.time_ns), drift_m));
    graph_.AddLoop(loop);
    moves |= drift_m > kNoticeableM;
  }
  Thin();
  if (moves) graph_.Optimize(kLiveParts);
  return moves;
}

// A site's frame if there is one, or else that of the most keyframes.
uint32_t Recorder::SavedGroup() const {
  std::map<uint32_t, size_t> sizes;
  for (const PoseGraph::Node& node : graph_.nodes()) ++sizes[node.group];
  if (site_ || sizes.empty()) return PoseGraph::kAnchored;
  return std::ranges::max_element(sizes, {}, [](const auto& entry) { return entry.second; })->first;
}

}  // namespace fleetlio
