#include <algorithm>
#include <cmath>

#include "proto/cpp/limits.h"
#include "tests/service/harness.h"

namespace fleetlio::testing {
namespace {

using ::testing::HasSubstr;

constexpr auto kInvalidArgument = absl::StatusCode::kInvalidArgument;

v1::StartTrack WithOption(const std::string& name, const std::string& value) {
  v1::StartTrack start;
  (*start.mutable_options())[name] = value;
  return start;
}

v1::StartTrack WithPlugin(const std::string& name) {
  v1::StartTrack start;
  start.set_map_plugin(name);
  return start;
}

void AppendPoint(float coordinate, v1::Cloud& cloud) {
  const float point[] = {coordinate, coordinate, coordinate, 0};
  v1::RawCloud& raw = *cloud.mutable_raw();
  raw.mutable_data()->append(reinterpret_cast<const char*>(point), sizeof point);
  raw.set_width(raw.width() + 1);
}

void ExpectFinitePosesToTheEnd(const Outcome& outcome, const Inputs& inputs) {
  ASSERT_TRUE(outcome.status.ok()) << outcome.status;
  const std::vector<v1::State> states = outcome.States();
  ASSERT_FALSE(states.empty());
  EXPECT_GE(states.back().time_ns(), inputs.back().cloud().time_ns());
  for (const v1::State& state : states) {
    const v1::Pose& pose = state.odom_from_imu();
    EXPECT_TRUE(
        std::isfinite(pose.translation().x() + pose.translation().y() + pose.translation().z() + pose.rotation().w()));
  }
}

TEST(BadInput, UnknownNamesAreRefusedWithTheChoices) {
  const TestServer server;
  v1::StartTrack start;
  start.set_estimator("magic");
  EXPECT_THAT(server.Run({}, start).status, FailsWith(kInvalidArgument, "ig-lio"));
  EXPECT_THAT(server.Run({}, WithPlugin("../magic.so")).status, FailsWith(kInvalidArgument, "hash-voxel"));
  EXPECT_THAT(server.Run({}, WithOption("cloud.time_unti", "s")).status,
              FailsWith(kInvalidArgument, "cloud.time_unit"));
  EXPECT_THAT(server.Run({}, WithOption("cloud.time_unit", "days")).status, FailsWith(kInvalidArgument, "ms"));
  EXPECT_THAT(server.Run({}, WithOption(std::string(50'000, 'x'), "")).status, FailsWith(kInvalidArgument, "xxx"));
}

TEST(BadInput, APluginOfAnotherAbiVersionIsRefusedByName) {
  EXPECT_THAT(TestServer().Run({}, WithPlugin("future")).status,
              FailsWith(kInvalidArgument, "'future_plugin.so': it has plugin ABI version 99"));
}

TEST(BadInput, NonFiniteAndZeroPointsAreCountedAndDoNoHarm) {
  const TestServer server;
  Inputs inputs = Simulate();
  const v1::State clean = server.Run(inputs).States().back();
  for (const float coordinate : {NAN, INFINITY, 0.0F}) AppendPoint(coordinate, NthCloud(inputs, 12));
  const Outcome outcome = server.Run(inputs);
  EXPECT_EQ(outcome.Diagnostic("non_finite_points").count(), 2);
  EXPECT_EQ(outcome.Diagnostic("zero_points").count(), 1);
  EXPECT_NEAR(outcome.States().back().odom_from_imu().translation().x(), clean.odom_from_imu().translation().x(), 1e-3);
}

TEST(BadInput, AnEmptyCloudIsNamed) {
  Inputs inputs = Simulate();
  NthCloud(inputs, 12).mutable_raw()->Clear();
  const Outcome outcome = TestServer().Run(inputs);
  ExpectFinitePosesToTheEnd(outcome, inputs);
  EXPECT_EQ(outcome.Diagnostic("empty_cloud").count(), 1);
}

TEST(BadInput, CloudsThatOverrunAreSkippedAndCounted) {
  Inputs inputs = Simulate();
  NthCloud(inputs, 12).mutable_raw()->mutable_data()->resize(100);
  NthCloud(inputs, 15).mutable_raw()->mutable_fields(3)->set_offset(13);
  const Outcome outcome = TestServer().Run(inputs);
  ExpectFinitePosesToTheEnd(outcome, inputs);
  EXPECT_EQ(outcome.summary.sweeps(), 20);
  EXPECT_EQ(outcome.Diagnostic("unreadable_cloud").count(), 2);
  EXPECT_EQ(outcome.Diagnostic("unreadable_cloud").severity(), v1::SEVERITY_WARNING);
  EXPECT_THAT(outcome.Diagnostic("unreadable_cloud").message(), HasSubstr("'time' ends at byte 17"));
  EXPECT_TRUE(std::ranges::any_of(outcome.outputs, [](const v1::TrackResponse& output) {
    return output.diagnostic().message().find("overrun the data") != std::string::npos;
  }));
}

TEST(BadInput, OnlyUnreadableCloudsAreAnError) {
  const Outcome outcome = TestServer().Run(Simulate(), WithOption("cloud.time_field", "when"));
  EXPECT_EQ(outcome.Diagnostic("unreadable_cloud").severity(), v1::SEVERITY_ERROR);
  EXPECT_THAT(outcome.Diagnostic("unreadable_cloud").message(), HasSubstr("x, y, z, time"));
}

TEST(BadInput, PointTimesThatDoNotFitThePeriodAreNamed) {
  const TestServer server;
  const Inputs inputs = Simulate();
  EXPECT_EQ(server.Run(inputs).Diagnostic("point_time_span").count(), 0);
  EXPECT_THAT(server.Run(inputs, WithOption("cloud.time_unit", "ms")).Diagnostic("point_time_span").message(),
              HasSubstr("every 0.1 s"));
}

TEST(BadInput, TimeGoingBackwardsIsNamed) {
  Inputs inputs = Simulate();
  NthCloud(inputs, 15) = NthCloud(inputs, 12);
  const Outcome outcome = TestServer().Run(inputs);
  ExpectFinitePosesToTheEnd(outcome, inputs);
  EXPECT_EQ(outcome.Diagnostic("lidar_late").count(), 1);
}

TEST(BadInput, NoImuIsNamed) {
  Inputs inputs = Simulate();
  std::erase_if(inputs, [](const v1::TrackRequest& input) { return input.has_imu(); });
  const Outcome outcome = TestServer().Run(inputs);
  ASSERT_TRUE(outcome.status.ok()) << outcome.status;
  EXPECT_EQ(outcome.Diagnostic("no_imu").severity(), v1::SEVERITY_ERROR);
}

TEST(BadInput, RequestsBeyondTheLimitsAreRefused) {
  const TestServer server;
  constexpr auto kExhausted = absl::StatusCode::kResourceExhausted;
  Inputs inputs(1);
  for (size_t i = 0; i <= codec::kMaxImuBatchSamples; ++i) inputs[0].mutable_imu()->add_samples();
  EXPECT_THAT(server.Run(inputs).status, FailsWith(kExhausted, "50001 samples"));
  inputs[0].mutable_cloud()->mutable_frame_id()->resize(codec::kMaxParsedBytes, 'x');
  EXPECT_THAT(server.Run(inputs).status, FailsWith(kExhausted, std::to_string(codec::kMaxParsedBytes)));
  inputs[0].mutable_cloud()->mutable_raw()->mutable_data()->resize(codec::kMaxMessageBytes);
  EXPECT_THAT(server.Run(inputs).status, FailsWith(kExhausted, std::to_string(codec::kMaxMessageBytes)));
  v1::StartTrack start;
  start.set_track_id(std::string(129, 'x'));
  EXPECT_THAT(server.Run({}, start).status, FailsWith(kInvalidArgument, "129 bytes"));
}

TEST(BadInput, EndsOnlyItsOwnTrack) {
  const TestServer server;
  const Inputs inputs = Simulate();
  const std::string alone = server.Run(inputs).Trajectory();

  Outcome healthy;
  const auto track = server.client.StartTrack({}, [&](const auto& output) { healthy.outputs.push_back(output); });
  const auto middle = inputs.begin() + 25;
  ASSERT_TRUE(Send(**track, {inputs.begin(), middle}).ok());
  EXPECT_THAT(server.Run(inputs, WithPlugin("throwing")).status,
              FailsWith(absl::StatusCode::kInternal, "the disk \\xff caught fire"));
  v1::StartTrack two_lidars;
  two_lidars.add_lidars()->set_name("front");
  two_lidars.add_lidars()->set_name("rear");
  Inputs misnamed = inputs;
  NthCloud(misnamed, 0).set_lidar("side");
  EXPECT_THAT(server.Run(misnamed, two_lidars).status, FailsWith(kInvalidArgument, "'side'"));
  ASSERT_TRUE(Send(**track, {middle, inputs.end()}).ok() && (*track)->Finish().ok());
  EXPECT_TRUE(healthy.Trajectory() == alone);
}

}  // namespace
}  // namespace fleetlio::testing
