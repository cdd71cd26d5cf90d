#include "client/cpp/track.h"

#include <utility>

#include "client/cpp/track_run.h"

namespace fleetlio::client {

absl::StatusOr<std::unique_ptr<Track>> Track::Start(std::shared_ptr<const Connection> connection,
                                                    const v1::StartTrack& start, OutputHandler on_output,
                                                    TrackOptions options) {
  if (options.resend_buffer_bytes == 0) return absl::InvalidArgumentError("`resend_buffer_bytes` must not be 0.");
  auto run = std::make_unique<TrackRun>(std::move(connection), start, std::move(on_output), std::move(options));
  if (absl::Status status = run->WaitUntilStarted(); !status.ok()) return status;
  return std::unique_ptr<Track>(new Track(std::move(run)));
}

Track::Track(std::unique_ptr<TrackRun> run) : run_(std::move(run)) {}

Track::~Track() = default;

const v1::TrackStarted& Track::started() const { return run_->started(); }

absl::Status Track::Send(v1::ImuBatch imu) {
  v1::TrackRequest request;
  *request.mutable_imu() = std::move(imu);
  return run_->Send(std::move(request));
}

absl::Status Track::Send(v1::Cloud cloud) {
  v1::TrackRequest request;
  *request.mutable_cloud() = std::move(cloud);
  return run_->Send(std::move(request));
}

absl::Status Track::Send(v1::PoseHint hint) {
  v1::TrackRequest request;
  *request.mutable_pose_hint() = std::move(hint);
  return run_->Send(std::move(request));
}

absl::StatusOr<v1::TrackSummary> Track::Finish() { return run_->Finish(); }

void Track::Cancel() { run_->Cancel(); }

uint64_t Track::bytes_sent() const { return run_->bytes_sent(); }

}  // namespace fleetlio::client
