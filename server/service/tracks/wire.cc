#include "server/service/tracks/wire.h"

#include <algorithm>

#include "proto/cpp/packed_points.h"
#include "server/service/insight/wire_text.h"

namespace fleetlio {
namespace {

Vector3d FromWire(const v1::Vector3& vector) { return {vector.x(), vector.y(), vector.z()}; }

Pose FromWire(const v1::Pose& pose) {
  const v1::Quaternion& q = pose.rotation();
  return {pose.has_rotation() ? Quaterniond(q.w(), q.x(), q.y(), q.z()) : Quaterniond::Identity(),
          FromWire(pose.translation())};
}

void Write(const Vector3d& vector, v1::Vector3& message) {
  message.set_x(vector.x());
  message.set_y(vector.y());
  message.set_z(vector.z());
}

void Write(const Pose& pose, v1::Pose& message) {
  Write(pose.translation, *message.mutable_translation());
  v1::Quaternion& rotation = *message.mutable_rotation();
  rotation.set_x(pose.rotation.x());
  rotation.set_y(pose.rotation.y());
  rotation.set_z(pose.rotation.z());
  rotation.set_w(pose.rotation.w());
}

void Write(const Vector3d& origin, const Points& points, v1::PointSet& message) {
  Write(origin, *message.mutable_origin());
  message.mutable_x()->Add(points.x.begin(), points.x.end());
  message.mutable_y()->Add(points.y.begin(), points.y.end());
  message.mutable_z()->Add(points.z.begin(), points.z.end());
  message.mutable_intensity()->Add(points.intensity.begin(), points.intensity.end());
}

void Write(const Evidence& evidence, v1::MatchQuality& message) {
  message.set_inliers(evidence.inliers);
  message.set_inlier_share(evidence.inlier_share());
  message.set_residual_m(evidence.residual_m);
  message.set_iterations(evidence.iterations);
  if (evidence.weak_direction) Write(*evidence.weak_direction, *message.mutable_weak_direction());
}

void Write(const Localization& localization, v1::Localization& message) {
  constexpr v1::LocalizationStatus kStatuses[] = {
      v1::LOCALIZATION_STATUS_SEARCHING, v1::LOCALIZATION_STATUS_AMBIGUOUS,   v1::LOCALIZATION_STATUS_NOT_FOUND,
      v1::LOCALIZATION_STATUS_LOCALIZED, v1::LOCALIZATION_STATUS_OUTSIDE_MAP, v1::LOCALIZATION_STATUS_LOST};
  message.set_status(kStatuses[static_cast<int>(localization.status)]);
  message.set_reason(WireText(localization.reason));
  message.set_inlier_share(localization.inlier_fraction);
  message.set_residual_m(localization.residual_m);
}

void Write(const MapMoved& moved, v1::TrackResponse& response) {
  v1::MapMoved& message = *response.mutable_map_moved();
  message.set_time_ns(moved.time_ns);
  message.set_cause(moved.cause == MapMoved::Cause::kLoopClosed ? v1::MAP_MOVE_CAUSE_LOOP_CLOSED
                                                                : v1::MAP_MOVE_CAUSE_LOCALIZED);
  Write(moved.T_map_odom, *message.mutable_map_from_odom());
}

void Write(const TrackState& track_state, v1::TrackResponse& response) {
  const NavState& state = track_state.state;
  v1::State& message = *response.mutable_state();
  message.set_time_ns(state.time_ns);
  message.set_kind(track_state.corrected() ? v1::STATE_KIND_CORRECTED : v1::STATE_KIND_PREDICTED);
  Write(state.T_odom_imu, *message.mutable_odom_from_imu());
  Write(state.velocity, *message.mutable_linear_velocity());
  Write(track_state.angular_velocity, *message.mutable_angular_velocity());
  Write(state.gyroscope_bias, *message.mutable_gyroscope_bias());
  Write(state.accelerometer_bias, *message.mutable_accelerometer_bias());
  const Matrix6d by_rows = track_state.covariance.transpose();
  message.mutable_covariance()->Add(by_rows.data(), by_rows.data() + by_rows.size());
  message.set_health(ToWire(track_state.health));
  message.set_health_reason(WireText(track_state.health_reason));
  message.set_segment(track_state.segment);
  if (track_state.match) Write(*track_state.match, *message.mutable_match());
  if (track_state.overlap) message.mutable_match()->set_overlap(*track_state.overlap);
  if (track_state.T_imu_lidar) Write(*track_state.T_imu_lidar, *message.mutable_imu_from_lidar());
  if (track_state.T_map_odom) Write(*track_state.T_map_odom, *message.mutable_map_from_odom());
  if (track_state.localization) Write(*track_state.localization, *message.mutable_localization());
}

void Write(const MapDelta& delta, v1::TrackResponse& response) {
  v1::MapDelta& message = *response.mutable_map_delta();
  message.set_revision(delta.revision);
  message.set_cleared(delta.cleared);
  if (!delta.change.added.empty()) Write(delta.change.origin, delta.change.added, *message.mutable_added());
  for (const FleetlioBox& box : delta.change.removed) {
    v1::Box& removed = *message.add_removed();
    Write(Vector3d(box.min), *removed.mutable_min());
    Write(Vector3d(box.max), *removed.mutable_max());
  }
}

void Write(const RegisteredSweep& sweep, v1::TrackResponse& response) {
  v1::RegisteredSweep& message = *response.mutable_registered_sweep();
  message.set_time_ns(sweep.time_ns);
  Write(sweep.origin, sweep.points, *message.mutable_points());
}

}  // namespace

TrackConfig FromWire(const v1::StartTrack& start) {
  const v1::Outputs& outputs = start.outputs();
  TrackConfig config{
      .estimator = start.estimator(),
      .map_plugin = start.map_plugin(),
      .outputs = {outputs.predicted_states(), outputs.map_deltas(), outputs.registered_sweep_resolution_m()}};
  for (const auto& [name, value] : start.options()) config.options.emplace_back(name, value);
  std::ranges::sort(config.options);  // A map's order changes from run to run.
  for (const v1::Lidar& lidar : start.lidars()) {
    config.lidars.push_back({lidar.name()});
    if (lidar.has_imu_from_lidar()) config.lidars.back().T_imu_lidar = FromWire(lidar.imu_from_lidar());
  }
  config.mapping.record = start.record_map();
  if (start.has_initial_pose()) config.mapping.hint = FromWire(start.initial_pose());
  return config;
}

PoseHint FromWire(const v1::PoseHint& hint) { return {FromWire(hint.map_from_imu()), hint.radius_m()}; }

void FromWire(const v1::ImuBatch& batch, std::vector<ImuSample>& samples) {
  samples.clear();
  for (const v1::ImuSample& sample : batch.samples()) {
    samples.push_back({sample.time_ns(), FromWire(sample.acceleration()), FromWire(sample.angular_velocity())});
  }
}

v1::Health ToWire(Health health) {
  constexpr v1::Health kHealths[] = {v1::HEALTH_INITIALIZING, v1::HEALTH_TRACKING, v1::HEALTH_DEGRADED,
                                     v1::HEALTH_LOST};
  return kHealths[static_cast<int>(health)];
}

v1::Diagnostic ToWire(const Diagnostic& diagnostic) {
  constexpr v1::Severity kSeverities[] = {v1::SEVERITY_INFO, v1::SEVERITY_WARNING, v1::SEVERITY_ERROR};
  v1::Diagnostic message;
  message.set_code(diagnostic.code);
  message.set_severity(kSeverities[static_cast<int>(diagnostic.severity)]);
  message.set_count(diagnostic.count);
  message.set_message(WireText(diagnostic.message));
  return message;
}

v1::TrackResponse ToWire(const TrackOutput& output) {
  v1::TrackResponse response;
  std::visit([&](const auto& value) { Write(value, response); }, output);
  return response;
}

v1::TrajectoryPose ToWire(const MapPose& pose) {
  v1::TrajectoryPose message;
  message.set_time_ns(pose.time_ns);
  Write(pose.T_map_imu, *message.mutable_pose());
  return message;
}

std::vector<v1::PointSet> ToWire(const Map* map) {
  std::vector<v1::PointSet> sets;
  if (map == nullptr) return sets;
  map->ForEachBatch([&](const FleetlioPoints& batch) {
    v1::PointSet& set = sets.emplace_back();
    Write(Vector3d(batch.origin), *set.mutable_origin());
    set.mutable_x()->Add(batch.x, batch.x + batch.count);
    set.mutable_y()->Add(batch.y, batch.y + batch.count);
    set.mutable_z()->Add(batch.z, batch.z + batch.count);
    if (batch.intensity != nullptr) set.mutable_intensity()->Add(batch.intensity, batch.intensity + batch.count);
    set.mutable_intensity()->Resize(set.x_size(), 0);
  });
  return sets;
}

void PackDelta(double resolution_m, v1::MapDelta& delta) {
  if (resolution_m == 0 || !delta.has_added()) return;
  *delta.mutable_packed_added() = codec::Pack(delta.added(), resolution_m);
  delta.clear_added();
}

v1::Pose MapFromImu(const v1::State& state) {
  v1::Pose pose;
  Write(FromWire(state.map_from_odom()) * FromWire(state.odom_from_imu()), pose);
  return pose;
}

}  // namespace fleetlio
