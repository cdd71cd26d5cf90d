#include "client/cli/load/script.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "client/cli/support/failure.h"
#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

constexpr uint64_t kMaxScriptBytes = uint64_t{4} << 30;
constexpr double kLongestGapS = 1;
// A robot's IMU samples go in batches of about this long.
constexpr double kImuBatchS = 0.04;

}  // namespace

ScriptWriter::ScriptWriter(std::string first_lidar, const codec::TimeOverrides& time, bool compact,
                           Diagnostics& diagnostics)
    : first_lidar_(std::move(first_lidar)), time_(time), diagnostics_(diagnostics) {
  if (compact) encoder_.emplace(codec::CompactOptions{.time = time});
}

void ScriptWriter::Add(recording::Message message) {
  const int64_t last_ns = std::exchange(last_arrival_ns_, message.arrival_ns).value_or(message.arrival_ns);
  now_s_ += std::clamp(SecondsBetween(last_ns, message.arrival_ns), 0.0, kLongestGapS);
  auto* const cloud = std::get_if<v1::Cloud>(&message.content);
  if (cloud == nullptr) {
    AddSample(message);
  } else if (const absl::Status status = AddCloud(std::move(*cloud)); !status.ok()) {
    diagnostics_.Count(v1::SEVERITY_WARNING, "cloud_not_sent", "A cloud is left out. " + std::string(status.message()));
  }
  if (bytes_ > kMaxScriptBytes) {
    throw Refusal(fmt::format(
        "The first {:.0f} s of the recording fill the {} GiB that a load test may hold in memory. Give a shorter "
        "--duration, or --encoding compact.",
        now_s_, kMaxScriptBytes >> 30));
  }
}

void ScriptWriter::AddSample(recording::Message& message) {
  if (imu_.samples().empty()) {
    imu_.set_frame_id(message.frame_id);
    imu_since_s_ = now_s_;
  }
  const v1::ImuSample& sample = *imu_.add_samples() = std::move(std::get<v1::ImuSample>(message.content));
  // A cloud's pose waits for the sample that covers its end, so that one does not wait for a batch.
  const bool is_awaited = !script_.sweeps.empty() && newest_imu_ns_ < script_.sweeps.back().end_ns;
  newest_imu_ns_ = sample.time_ns();
  if (is_awaited || now_s_ - imu_since_s_ >= kImuBatchS) FlushImu();
}

absl::Status ScriptWriter::AddCloud(v1::Cloud cloud) {
  if (encoder_) {
    absl::StatusOr<v1::Cloud> compact = encoder_->Encode(cloud);
    if (!compact.ok()) return compact.status();
    cloud = *std::move(compact);
  }
  if (cloud.lidar() == first_lidar_) {
    if (absl::Status status = codec::DecodeCloud(cloud, time_, points_).status(); !status.ok()) return status;
    if (!script_.sweeps.empty() && points_.end_ns <= script_.sweeps.back().end_ns) {
      return absl::InvalidArgumentError("It ends no later than the one before it.");
    }
    script_.sweeps.push_back({now_s_, cloud.time_ns(), points_.end_ns});
  }
  FlushImu();
  bytes_ += cloud.ByteSizeLong();
  script_.steps.push_back({now_s_, std::move(cloud)});
  return absl::OkStatus();
}

void ScriptWriter::FlushImu() {
  if (!imu_.samples().empty()) script_.steps.push_back({now_s_, std::exchange(imu_, {})});
}

}  // namespace fleetlio::cli
