#include "client/cli/replay.h"

#include <fmt/core.h>

#include <algorithm>
#include <thread>
#include <utility>

#include "client/cli/interruption.h"
#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

constexpr int kMaxImuBatch = 200;
constexpr uint64_t kEnvelopeBytes = 32;    // What a request adds to its cloud.
constexpr double kLongestPauseS = 5;       // The recorder's clock may jump by years.
constexpr double kLongestImuWaitS = 0.04;  // In a paced replay, on the recording's clock.
constexpr double kLongestSleepS = 0.1;     // How soon Ctrl-C is noticed.

}  // namespace

Replay::Replay(const Settings& settings, client::Track& track, Diagnostics& diagnostics, Console& console)
    : settings_(settings), track_(track), diagnostics_(diagnostics), console_(console) {
  if (settings.compact) encoder_.emplace(*settings.compact);
}

absl::Status Replay::Send(recording::Recording& recording) {
  while (!Interrupted()) {
    std::optional<recording::Message> message = recording.Next();
    if (!message) break;
    if (absl::Status status = WaitUntilDue(message->arrival_ns); !status.ok()) return status;
    if (absl::Status status = SendMessage(*message); !status.ok()) return status;
    if (std::holds_alternative<v1::Cloud>(message->content)) {
      diagnostics_.Update(recording.warnings());
      console_.ShowProgress(recording.progress(), fmt::format("{} sweeps, {:.0f} s, {:.1f}x real time", sweeps_,
                                                              replayed_s_, replayed_s_ / elapsed_s()));
    }
  }
  return FlushImu();
}

absl::Status Replay::WaitUntilDue(int64_t arrival_ns) {
  replayed_s_ += std::clamp(SecondsBetween(last_arrival_ns_.value_or(arrival_ns), arrival_ns), 0.0, kLongestPauseS);
  last_arrival_ns_ = arrival_ns;
  while (settings_.rate > 0 && !Interrupted()) {
    const double early_s = replayed_s_ / settings_.rate - elapsed_s();
    if (early_s <= 0) break;
    if (!imu_.samples().empty() && replayed_s_ - imu_waiting_since_s_ > kLongestImuWaitS) {
      if (absl::Status status = FlushImu(); !status.ok()) return status;
    } else {
      std::this_thread::sleep_for(std::chrono::duration<double>(std::min(early_s, kLongestSleepS)));
    }
  }
  return absl::OkStatus();
}

// IMU samples wait for the next cloud, because a message costs far more than a sample.
absl::Status Replay::SendMessage(recording::Message& message) {
  if (auto* cloud = std::get_if<v1::Cloud>(&message.content)) {
    const absl::Status status = FlushImu();
    return status.ok() ? SendCloud(*cloud) : status;
  }
  if (imu_.samples().empty()) {
    imu_.set_frame_id(message.frame_id);
    imu_waiting_since_s_ = replayed_s_;
  }
  *imu_.add_samples() = std::move(std::get<v1::ImuSample>(message.content));
  ++imu_samples_;
  return imu_.samples_size() < kMaxImuBatch ? absl::OkStatus() : FlushImu();
}

absl::Status Replay::SendCloud(v1::Cloud& cloud) {
  if (encoder_) {
    // One that cannot be read goes as it is, and the server reports it as it would without the encoding.
    if (absl::StatusOr<v1::Cloud> compact = encoder_->Encode(cloud); compact.ok()) cloud = *std::move(compact);
  }
  if (cloud.ByteSizeLong() + kEnvelopeBytes > settings_.max_message_bytes) {
    diagnostics_.Count(v1::SEVERITY_WARNING, "cloud_not_sent",
                       fmt::format("A cloud of {} has {} bytes and was skipped: the server takes at most {}.",
                                   cloud.lidar(), cloud.ByteSizeLong(), settings_.max_message_bytes));
    return absl::OkStatus();
  }
  ++sweeps_;
  return track_.Send(std::move(cloud));
}

absl::Status Replay::FlushImu() {
  return imu_.samples().empty() ? absl::OkStatus() : track_.Send(std::exchange(imu_, {}));
}

}  // namespace fleetlio::cli
