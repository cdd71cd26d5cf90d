#include "server/store/track_archive.h"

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

[[noreturn]] void RefuseMissingTrack(const std::string& id) {
  throw StatusError(absl::StatusCode::kNotFound, fmt::format("There is no track {}.", Quoted(id)));
}

PoseChunk ToChunk(v1::TrajectoryKind kind, const v1::GetTrajectoryResponse& poses) {
  PoseChunk chunk{kind, TimeLimits::max(), TimeLimits::min(), Seal(poses)};
  for (const v1::TrajectoryPose& pose : poses.poses()) {
    chunk.earliest_ns = std::min(chunk.earliest_ns, pose.time_ns());
    chunk.latest_ns = std::max(chunk.latest_ns, pose.time_ns());
  }
  return chunk;
}

v1::TrackInfo DescribeTrack(const TrackRecord& record) {
  v1::TrackInfo info;
  if (!Unseal(record.info, info)) {
    info.set_track_id(record.id);
    info.set_status(v1::TRACK_STATUS_FAILED);
    info.set_status_reason("Its stored description is damaged.");
  }
  if (info.status() == v1::TRACK_STATUS_LIVE) info.set_status(v1::TRACK_STATUS_DETACHED);
  return info;
}

}  // namespace

void TrackArchive::Write(v1::TrackInfo info, NewPoses poses) {
  background_.Post([&store = store_, info = std::move(info), poses = std::move(poses)] {
    std::vector<PoseChunk> chunks;
    for (const auto& [kind, some] : poses) chunks.push_back(ToChunk(kind, some));
    store.PutTrack({info.track_id(), info.started_unix_ns(), Seal(info)}, chunks);
  });
}

std::vector<v1::TrackInfo> TrackArchive::List(const std::string& after_id, int limit) {
  background_.Wait();
  std::vector<v1::TrackInfo> tracks;
  for (const TrackRecord& record : store_.ListTracks(after_id, limit)) tracks.push_back(DescribeTrack(record));
  return tracks;
}

void TrackArchive::Read(const v1::GetTrajectoryRequest& request,
                        absl::FunctionRef<void(const v1::GetTrajectoryResponse&)> visit) {
  if (!v1::TrajectoryKind_IsValid(request.kind())) {
    throw StatusError(absl::StatusCode::kInvalidArgument,
                      fmt::format("This server knows no trajectory of kind {}.", static_cast<int>(request.kind())));
  }
  background_.Wait();
  const std::optional<TrackRecord> track = store_.FindTrack(request.track_id());
  if (!track) RefuseMissingTrack(request.track_id());
  PoseScan scan{track->id, track->run, std::max(request.kind(), v1::TRAJECTORY_KIND_ODOMETRY),
                request.has_start_time_ns() ? request.start_time_ns() : TimeLimits::min(),
                request.has_end_time_ns() ? request.end_time_ns() : TimeLimits::max()};
  while (const std::optional<std::string> chunk = store_.NextPoses(scan)) {
    v1::GetTrajectoryResponse stored;
    if (!Unseal(*chunk, stored)) {
      throw StatusError(absl::StatusCode::kDataLoss,
                        fmt::format("The stored trajectory of the track {} is damaged.", Quoted(track->id)));
    }
    v1::GetTrajectoryResponse wanted;
    for (v1::TrajectoryPose& pose : *stored.mutable_poses()) {
      if (pose.time_ns() >= scan.earliest_ns && pose.time_ns() < scan.latest_ns) *wanted.add_poses() = std::move(pose);
    }
    if (!wanted.poses().empty()) visit(wanted);
  }
}

void TrackArchive::Delete(const std::string& id) {
  background_.Wait();
  if (!store_.DeleteTrack(id)) RefuseMissingTrack(id);
}

}  // namespace fleetlio
