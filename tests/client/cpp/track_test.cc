#include <gmock/gmock.h>

#include <csignal>
#include <future>
#include <thread>

#include "client/cpp/client.h"
#include "client/cpp/local_server.h"
#include "tests/support/files.h"

namespace fleetlio::client {
namespace {

constexpr uint32_t kPoints = 1 << 16;
constexpr uint64_t kBlankCloudBytes = 16 * kPoints;

// Large, and cheap for the server: it has no real return.
v1::Cloud BlankCloud(int index) {
  v1::Cloud cloud;
  cloud.set_time_ns(int64_t{100'000'000} * (index + 1));
  v1::RawCloud& raw = *cloud.mutable_raw();
  raw.set_width(kPoints);
  raw.set_point_step(16);
  raw.mutable_data()->resize(kBlankCloudBytes);
  for (const char* name : {"x", "y", "z"}) {
    v1::PointField& field = *raw.add_fields();
    field.set_name(name);
    field.set_offset(4 * (raw.fields_size() - 1));
    field.set_type(v1::FIELD_TYPE_FLOAT32);
  }
  return cloud;
}

class ResumableTrack : public ::testing::Test {
 protected:
  ~ResumableTrack() override { Thaw(); }

  void Freeze() const { kill(server_->pid(), SIGSTOP); }
  void Thaw() const {
    if (server_->pid() > 0) kill(server_->pid(), SIGCONT);
  }

  const std::unique_ptr<LocalServer> server_ =
      LocalServer::Start(
          {.threads = 1, .program = testing::BuiltPluginDir() / "../../../bin/fleetlio-server", .log_level = "error"})
          .value();
  const Client client_ = Client::Connect(server_->address()).value();
};

TEST_F(ResumableTrack, GoesOnWithABufferSmallerThanACloud) {
  const auto track = client_.StartTrack({}, nullptr, {.resend_buffer_bytes = 1000}).value();
  for (int i = 0; i < 10; ++i) ASSERT_EQ(track->Send(BlankCloud(i)), absl::OkStatus());
  EXPECT_EQ(track->Finish().value().sweeps(), 10);
  EXPECT_TRUE(absl::IsFailedPrecondition(track->Send(BlankCloud(10))));
}

TEST_F(ResumableTrack, WhenLiveNeverWaitsAndNeverDropsImuSamples) {
  constexpr int kSweeps = 40;
  v1::StartTrack start;
  start.set_live(true);
  const auto track = client_.StartTrack(start, nullptr, {.resend_buffer_bytes = 4 * kBlankCloudBytes}).value();
  Freeze();
  for (int i = 0; i < kSweeps; ++i) {
    v1::ImuBatch imu;
    imu.add_samples()->set_time_ns(BlankCloud(i).time_ns());
    ASSERT_EQ(track->Send(imu), absl::OkStatus());
    ASSERT_EQ(track->Send(BlankCloud(i)), absl::OkStatus());
  }
  Thaw();
  EXPECT_EQ(track->Finish().value().imu_samples(), kSweeps);
  EXPECT_LT(track->bytes_sent(), kSweeps / 2 * kBlankCloudBytes);
}

TEST_F(ResumableTrack, IsCancelledAndDestroyedWhileItsSocketIsFull) {
  auto track = client_.StartTrack({}, nullptr).value();
  Freeze();
  auto sending = std::async(std::launch::async, [&] {
    absl::Status status;
    for (int i = 0; status.ok(); ++i) status = track->Send(BlankCloud(i));
    return status;
  });
  for (uint64_t before = 0; before != track->bytes_sent();
       std::this_thread::sleep_for(std::chrono::milliseconds(200))) {
    before = track->bytes_sent();
  }
  track->Cancel();
  EXPECT_TRUE(absl::IsCancelled(sending.get()));
  track.reset();
}

TEST_F(ResumableTrack, IsCancelledWhileItWaitsToStart) {
  ASSERT_EQ(server_->Stop(), absl::OkStatus());
  std::stop_source cancel;
  const TrackOptions options{.reconnect_for = std::chrono::hours(1),
                             .on_link = [&](const LinkEvent&) { cancel.request_stop(); },
                             .cancel = cancel.get_token()};
  EXPECT_TRUE(absl::IsCancelled(client_.StartTrack({}, nullptr, options).status()));
}

using ClientOfAServer = ResumableTrack;

TEST_F(ClientOfAServer, WatchesOnAfterABreakUnlessToldOtherwise) {
  std::future<absl::Status> stopped;
  const auto stop_server = [&](const v1::WatchResponse&) { stopped = std::async([&] { return server_->Stop(); }); };
  std::stop_source stop;
  const WatchOptions options{.on_link = [&](const LinkEvent&) { stop.request_stop(); }};
  EXPECT_EQ(client_.fleet().Watch({}, stop_server, stop.get_token(), options), absl::OkStatus());
  EXPECT_EQ(stopped.get(), absl::OkStatus());
  EXPECT_TRUE(absl::IsUnavailable(client_.fleet().Watch({}, nullptr, {}, {.reconnect_for = {}})));
}

TEST_F(ClientOfAServer, MayWaitForEver) {
  constexpr auto kForEver = std::chrono::milliseconds::max();
  const Client patient = Client::Connect(server_->address(), {.timeout = kForEver, .store_timeout = kForEver}).value();
  EXPECT_EQ(patient.maps().List().status(), absl::OkStatus());
}

}  // namespace
}  // namespace fleetlio::client
