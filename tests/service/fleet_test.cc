#include <csignal>

#include "tests/service/harness.h"

namespace fleetlio::testing {
namespace {

using absl::StatusCode;

v1::TrackInfo OnlyTrack(const client::Client& client) {
  const std::vector<v1::TrackInfo> tracks = ValueOf(client.fleet().ListTracks());
  EXPECT_EQ(tracks.size(), 1);
  return tracks.at(0);
}

TEST(Fleet, KeepsATracksPosesAcrossARestartAndGivesAnyRangeOfThem) {
  const TestStore store;
  const std::vector<v1::State> states =
      TestServer(1, store.flags()).Run(Simulate({.duration_s = 12}), Named("a")).States();
  const TestServer server(1, store.flags());

  const v1::TrackInfo track = OnlyTrack(server.client);
  EXPECT_EQ(track.status(), v1::TRACK_STATUS_FINISHED);
  EXPECT_EQ(track.poses(), states.size());
  EXPECT_EQ(track.latest().SerializeAsString(), states.back().SerializeAsString());
  const std::vector<v1::TrajectoryPose> poses = ValueOf(server.Trajectory("a"));
  ASSERT_EQ(poses.size(), states.size());
  for (size_t i = 0; i < poses.size(); ++i) {
    EXPECT_EQ(poses[i].time_ns(), states[i].time_ns());
    EXPECT_EQ(poses[i].pose().SerializeAsString(), states[i].odom_from_imu().SerializeAsString());
  }

  v1::GetTrajectoryRequest range;
  range.set_track_id("a");
  range.set_start_time_ns(states.at(99).time_ns());
  range.set_end_time_ns(states.at(105).time_ns());
  const std::vector<v1::TrajectoryPose> some = ValueOf(server.client.fleet().GetTrajectory(range));
  ASSERT_EQ(some.size(), 6);
  EXPECT_EQ(some[0].time_ns(), range.start_time_ns());
  EXPECT_THAT(ValueOf(server.Trajectory("a", v1::TRAJECTORY_KIND_MAP)), ::testing::IsEmpty());
}

TEST(Fleet, ALiveTrackCanBeReadButNotDeleted) {
  const TestServer server;
  const auto track = ValueOf(server.client.StartTrack(Named("a"), nullptr));
  ASSERT_TRUE(Send(*track, Simulate()).ok());
  WaitUntil([&] { return OnlyTrack(server.client).poses() >= 5; });
  EXPECT_EQ(OnlyTrack(server.client).status(), v1::TRACK_STATUS_LIVE);
  EXPECT_GE(ValueOf(server.Trajectory("a")).size(), 5);
  EXPECT_THAT(server.client.fleet().DeleteTrack("a"), FailsWith(StatusCode::kFailedPrecondition, "still live"));

  const uint64_t poses = ValueOf(track->Finish()).poses();
  EXPECT_EQ(ValueOf(server.Trajectory("a")).size(), poses);
  EXPECT_EQ(server.client.fleet().DeleteTrack("a"), absl::OkStatus());
  EXPECT_THAT(server.Trajectory("a").status(), FailsWith(StatusCode::kNotFound, "no track 'a'"));
  EXPECT_THAT(server.client.fleet().DeleteTrack("a"), FailsWith(StatusCode::kNotFound, "no track 'a'"));
}

TEST(Fleet, ANewRunReplacesAnEndedOneOfItsId) {
  const TestServer server;
  server.Run(Simulate({.duration_s = 3}), Named("a"));
  const Outcome second = server.Run(Simulate(), Named("a"));
  EXPECT_EQ(ValueOf(server.Trajectory("a")).size(), second.summary.poses());
}

TEST(Fleet, SaysWhyATrackFailed) {
  const TestServer server;
  v1::StartTrack start;
  start.add_lidars()->set_name("front");
  start.add_lidars()->set_name("rear");
  Inputs inputs = Simulate();
  NthCloud(inputs, 0).set_lidar("stranger");
  const absl::Status failure = server.Run(inputs, start).status;
  EXPECT_EQ(OnlyTrack(server.client).status(), v1::TRACK_STATUS_FAILED);
  EXPECT_EQ(OnlyTrack(server.client).status_reason(), failure.message());
}

TEST(Fleet, ATrackThatIsCutOffIsNeverCalledFinished) {
  const TestServer server;
  for (int attempt = 0; attempt < 30; ++attempt) {
    const std::string id = std::to_string(100 + attempt);
    ValueOf(server.client.StartTrack(Named(id), nullptr, kOneCall))->Cancel();
    const auto status = [&] { return ValueOf(server.client.fleet().ListTracks()).back().status(); };
    WaitUntil([&] { return status() != v1::TRACK_STATUS_LIVE; });
    EXPECT_EQ(status(), v1::TRACK_STATUS_FAILED);
  }
}

TEST(Fleet, AKilledServersTrackIsNotCalledLive) {
  const TestStore store;
  const auto doomed = ValueOf(client::LocalServer::Start(TestServerOptions(1, store.flags())));
  const client::Client robot = ValueOf(client::Client::Connect(doomed->address()));
  const auto track = ValueOf(robot.StartTrack(Named("a"), nullptr));
  EXPECT_EQ(OnlyTrack(robot).status(), v1::TRACK_STATUS_LIVE);
  kill(doomed->pid(), SIGKILL);
  const TestServer next(1, store.flags());
  WaitUntil([&] { return OnlyTrack(next.client).status() != v1::TRACK_STATUS_LIVE; });
  EXPECT_EQ(OnlyTrack(next.client).status(), v1::TRACK_STATUS_DETACHED);
}

TEST(Fleet, ListsMoreTracksThanFitOnAPage) {
  const TestServer server;
  constexpr int kTracks = 1002;
  for (int i = 1; i < kTracks; ++i) server.Run({}, Named(std::to_string(10'000 + i)));
  const auto live = ValueOf(server.client.StartTrack(Named("10000"), nullptr));
  const std::vector<v1::TrackInfo> tracks = ValueOf(server.client.fleet().ListTracks());
  ASSERT_EQ(tracks.size(), kTracks);
  for (int i = 0; i < kTracks; ++i) EXPECT_EQ(tracks[i].track_id(), std::to_string(10'000 + i));
}

}  // namespace
}  // namespace fleetlio::testing
