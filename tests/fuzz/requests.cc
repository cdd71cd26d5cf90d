// A libFuzzer target that gives a track any sequence of requests, and breaks and resumes its call anywhere. It begins
// from a sound drive, so that the fuzzer reaches the estimators. A track may be refused, but may not fail of itself,
// number its outputs wrongly, or give a pose that is not finite.
#include <fmt/core.h>
#include <tbb/global_control.h>

#include <array>
#include <cmath>
#include <cstdlib>
#include <cstring>

#include "server/service/insight/log.h"
#include "tests/service/tracks/rig.h"

namespace fleetlio::testing {
namespace {

constexpr size_t kMostSteps = 48;

class Choices {
 public:
  explicit Choices(std::string_view bytes) : bytes_(bytes) {}

  bool empty() const { return bytes_.empty(); }
  std::string Bytes(size_t count) {
    std::string taken(bytes_.substr(0, count));
    bytes_.remove_prefix(taken.size());
    return taken;
  }
  template <class T>
  T Any() {
    T value{};
    const std::string taken = Bytes(sizeof value);
    std::memcpy(&value, taken.data(), taken.size());
    return value;
  }
  size_t Below(size_t limit) { return Any<uint8_t>() % limit; }
  // From nanoseconds to centuries, either way.
  int64_t Offset() { return static_cast<int64_t>(static_cast<uint64_t>(Any<int8_t>()) << Below(57)); }

 private:
  std::string_view bytes_;
};

int64_t Shifted(int64_t time_ns, int64_t offset_ns) {
  return static_cast<int64_t>(static_cast<uint64_t>(time_ns) + static_cast<uint64_t>(offset_ns));
}

v1::StartTrack ChooseStart(Choices& choices) {
  // The smoothers are a hundred times slower under the sanitizers, so they come up less often.
  constexpr std::array kEstimators = {"",           "",       "",       "",       "",
                                      "",           "",       "",       "ig-lio", "ig-lio",
                                      "sr-lio",     "sr-lio", "as-lio", "as-lio", "semi-elastic",
                                      "lio-mapping"};
  static uint64_t runs = 0;
  v1::StartTrack start = Resumable("fuzz", fmt::format("{:016}", ++runs));
  start.set_estimator(kEstimators.at(choices.Below(kEstimators.size())));
  const auto flags = choices.Any<uint8_t>();
  start.set_live((flags & 1) != 0);
  start.set_record_map((flags & 2) != 0);
  start.mutable_outputs()->set_predicted_states((flags & 4) != 0);
  start.mutable_outputs()->set_map_delta_resolution_m((flags & 8) != 0 ? 0.1 : 0);
  if ((flags & 16) != 0) {
    start.add_lidars();
    start.add_lidars()->set_name("second");
  }
  return start;
}

void Spoil(Choices& choices, v1::Cloud& cloud) {
  std::string& data = *cloud.mutable_raw()->mutable_data();
  const size_t choice = choices.Below(4);
  if (choice == 0) cloud.set_time_ns(Shifted(cloud.time_ns(), choices.Offset()));
  if (choice == 1) cloud.set_lidar("second");
  if (choice == 2) cloud.mutable_raw()->set_width(std::min<uint32_t>(cloud.raw().width(), choices.Any<uint8_t>()));
  if (choice != 3) return;
  const auto value = choices.Any<float>();
  const size_t stride = sizeof value * (1 + choices.Below(16));
  for (size_t at = sizeof value * choices.Below(4); at + sizeof value <= data.size(); at += stride) {
    std::memcpy(&data[at], &value, sizeof value);
  }
}

void Spoil(Choices& choices, v1::ImuBatch& batch) {
  const size_t choice = choices.Below(3);
  const int64_t offset_ns = choices.Offset();
  const auto value = choices.Any<double>();
  for (int i = static_cast<int>(choices.Below(20)); i < batch.samples_size(); ++i) {
    v1::ImuSample& sample = *batch.mutable_samples(i);
    if (choice == 0) sample.set_time_ns(Shifted(sample.time_ns(), offset_ns));
    if (choice == 1) sample.mutable_acceleration()->set_x(value);
    if (choice == 2) sample.mutable_angular_velocity()->set_z(value);
  }
}

class FuzzedRun {
 public:
  FuzzedRun(const RigServer& server, const Inputs& drive, Choices& choices)
      : server_(server), drive_(drive), choices_(choices), start_(ChooseStart(choices)) {
    call_ = std::make_unique<RigCall>(server_, start_);
  }

  void Run() {
    for (size_t step = 0; step < kMostSteps && !choices_.empty() && call_->protocol().takes_input(); ++step) Step();
    Check(call_->Finish());
  }

 private:
  void Step() {
    v1::TrackRequest request = drive_.at(next_ % drive_.size());
    switch (choices_.Below(8)) {
      case 0:
        return call_->SendBytes(choices_.Bytes(choices_.Any<uint8_t>()));
      case 1:
        request.has_cloud() ? Spoil(choices_, *request.mutable_cloud()) : Spoil(choices_, *request.mutable_imu());
        ++next_;
        return call_->Send(request);
      case 2:
        next_ += choices_.Any<uint8_t>();
        return;
      case 3:
        ++next_;
        return call_->Send(request, std::chrono::seconds(1));
      case 4:
        return BreakAndResume();
      default:
        for (size_t count = 1 + choices_.Below(8); count > 0; --count) call_->Send(drive_.at(next_++ % drive_.size()));
    }
  }

  void BreakAndResume() {
    call_->protocol().Interrupt(absl::CancelledError("cut"));
    Check(call_->Outcome());
    call_ = std::make_unique<RigCall>(server_, Resuming(start_), received_);
  }

  void Check(const absl::Status& outcome) {
    Require(!absl::IsInternal(outcome) && !absl::IsDataLoss(outcome), outcome.ToString());
    for (const v1::TrackResponse& output : call_->Numbered()) {
      Require(output.sequence() == ++received_, "An output is out of order.");
      const v1::Pose& pose = output.state().odom_from_imu();
      Require(
          std::isfinite(pose.translation().x() + pose.translation().y() + pose.translation().z() + pose.rotation().w()),
          "A pose is not finite.");
    }
  }

  static void Require(bool holds, const std::string& finding) {
    if (holds) return;
    fmt::print(stderr, "{}\n", finding);
    std::abort();
  }

  const RigServer& server_;
  const Inputs& drive_;
  Choices& choices_;
  const v1::StartTrack start_;
  std::unique_ptr<RigCall> call_;
  size_t next_ = 0;
  uint64_t received_ = 0;
};

struct Stage {
  tbb::global_control one_thread{tbb::global_control::max_allowed_parallelism, 1};
  RigServer server{"", {}};
  Inputs drive = Simulate({.motion = simulation::Motion::kMoving,
                           .duration_s = 6,
                           .imu = {.rate_hz = 100},
                           .lidars = {{.beams = 8, .columns = 60}}});
};

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  // Never destroyed, since libFuzzer exits while its threads run.
  static const Stage* const stage = (StartLogging(LogLevel::kOff, LogFormat::kText), new Stage);
  Choices choices({reinterpret_cast<const char*>(data), size});
  FuzzedRun(stage->server, stage->drive, choices).Run();
  return 0;
}

}  // namespace fleetlio::testing
