#include "server/service/tracks/track_archive.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "server/base/text.h"
#include "server/store/envelope.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

using TimeLimits = std::numeric_limits<int64_t>;

void VisitWanted(const PoseScan& scan, const v1::GetTrajectoryResponse& poses, PoseVisitor visit) {
  v1::GetTrajectoryResponse wanted;
  for (const v1::TrajectoryPose& pose : poses.poses()) {
    if (pose.time_ns() >= scan.earliest_ns && pose.time_ns() < scan.latest_ns) *wanted.add_poses() = pose;
  }
  if (!wanted.poses().empty()) visit(wanted);
}

void VisitStored(TrackStore& store, PoseScan scan, int64_t last_number, PoseVisitor visit) {
  for (std::vector<PoseChunk> chunks; !(chunks = store.NextPoses(scan)).empty();) {
    for (const PoseChunk& chunk : chunks) {
      if (chunk.number > last_number) return;
      v1::GetTrajectoryResponse poses;
      if (!Unseal(chunk.bytes, poses)) {
        throw StatusError(absl::StatusCode::kDataLoss,
                          fmt::format("The stored trajectory of the track {} is damaged.", Quoted(scan.track.name)));
      }
      VisitWanted(scan, poses, visit);
    }
  }
}

}  // namespace

void RefuseMissingTrack(const std::string& id) {
  throw StatusError(absl::StatusCode::kNotFound, fmt::format("There is no track {}.", Quoted(id)));
}

void RefuseLiveTrack(const std::string& id) {
  throw StatusError(absl::StatusCode::kFailedPrecondition,
                    fmt::format("The track {} is still live. It must end first.", Quoted(id)));
}

absl::Status FencedOut(const std::string& id) {
  return absl::AbortedError(
      fmt::format("Another writer has started a track with the id {}, which fences this one out.", Quoted(id)));
}

TrackRecord RequireTrack(TrackStore& store, const Key& track) {
  std::optional<TrackRecord> record = store.Find(track);
  if (!record) RefuseMissingTrack(track.name);
  return *std::move(record);
}

v1::TrackInfo DescribeTrack(const TrackRecord& record) {
  v1::TrackInfo info;
  if (!Unseal(record.info, info)) {
    info.set_track_id(record.key.name);
    info.set_status(v1::TRACK_STATUS_FAILED);
    info.set_status_reason("Its stored description is damaged.");
  } else if (record.state == RunState::kExpired) {
    info.set_status(v1::TRACK_STATUS_FAILED);
    info.set_status_reason("It was cut off, and not resumed in time.");
  } else if (record.state == RunState::kOpen) {
    info.set_status(record.holder.empty() ? v1::TRACK_STATUS_DETACHED : v1::TRACK_STATUS_LIVE);
  }
  return info;
}

PoseChunk SealPoses(const NumberedPoses& poses) {
  PoseChunk chunk{poses.kind, poses.number, TimeLimits::max(), TimeLimits::min(), Seal(poses.poses)};
  for (const v1::TrajectoryPose& pose : poses.poses.poses()) {
    chunk.earliest_ns = std::min(chunk.earliest_ns, pose.time_ns());
    chunk.latest_ns = std::max(chunk.latest_ns, pose.time_ns());
  }
  return chunk;
}

void VisitTrajectory(TrackStore& store, const TrackRecord& track, const v1::GetTrajectoryRequest& request,
                     const std::optional<PoseBuffer::Unstored>& unstored, PoseVisitor visit) {
  if (!v1::TrajectoryKind_IsValid(request.kind())) {
    throw StatusError(absl::StatusCode::kInvalidArgument,
                      fmt::format("This server knows no trajectory of kind {}.", static_cast<int>(request.kind())));
  }
  const PoseScan scan{track.key, track.run, std::max(request.kind(), v1::TRAJECTORY_KIND_ODOMETRY),
                      request.has_start_time_ns() ? request.start_time_ns() : TimeLimits::min(),
                      request.has_end_time_ns() ? request.end_time_ns() : TimeLimits::max()};
  VisitStored(store, scan, unstored ? unstored->last_stored : TimeLimits::max(), visit);
  if (!unstored) return;
  for (const NumberedPoses& chunk : unstored->chunks) {
    if (chunk.kind == scan.kind) VisitWanted(scan, chunk.poses, visit);
  }
}

}  // namespace fleetlio
