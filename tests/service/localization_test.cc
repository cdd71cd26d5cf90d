#include <sys/resource.h>

#include <fstream>

#include "tests/service/harness.h"

namespace fleetlio::testing {
namespace {

using absl::StatusCode;

const Inputs& SiteDrive() {
  static const Inputs inputs = Simulate({.motion = simulation::Motion::kMoving, .duration_s = 5});
  return inputs;
}

v1::StartTrack Recording(const std::string& id) {
  v1::StartTrack start = Named(id);
  start.set_record_map(true);
  return start;
}

v1::StartTrack LocalizingIn(const std::string& map) {
  v1::StartTrack start;
  start.mutable_localize_in()->set_name(map);
  return start;
}

void MapSite(const TestServer& server) {
  ASSERT_EQ(server.Run(SiteDrive(), Recording("mapper")).status, absl::OkStatus());
  ValueOf(server.client.maps().Save("mapper", "site"));
}

// From files, which for a server are its store's.
int64_t BytesRead(const TestServer& server) {
  std::ifstream accounts("/proc/" + std::to_string(server.process->pid()) + "/io");
  std::string name;
  int64_t bytes = 0;
  EXPECT_TRUE(accounts >> name >> bytes && name == "rchar:");
  return bytes;
}

TEST(SaveMap, TakesOnlyAnEndedRecordingAndOnlyOnce) {
  const TestServer server;
  const client::Maps maps = server.client.maps();
  server.Run(SiteDrive(), Named("plain"));
  EXPECT_THAT(maps.Save("plain", "site").status(), FailsWith(StatusCode::kNotFound, "record_map"));

  const auto track = ValueOf(server.client.StartTrack(Recording("a"), nullptr));
  ASSERT_TRUE(Send(*track, SiteDrive()).ok());
  EXPECT_THAT(maps.Save("a", "site").status(), FailsWith(StatusCode::kFailedPrecondition, "still live"));
  const uint64_t poses = ValueOf(track->Finish()).poses();
  EXPECT_THAT(maps.Save("a", "").status(), FailsWith(StatusCode::kInvalidArgument, "name"));
  const v1::MapInfo saved = ValueOf(maps.Save("a", "site"));
  EXPECT_EQ(saved.track_id(), "a");
  EXPECT_EQ(ValueOf(server.Export("site")).size(), saved.points());
  EXPECT_EQ(ValueOf(server.Trajectory("a", v1::TRAJECTORY_KIND_LOOP_CLOSED)).size(), poses);
  EXPECT_THAT(maps.Save("a", "site").status(), FailsWith(StatusCode::kNotFound, "saved once"));
}

TEST(SaveMap, ARecordingOutlivesABrokenConnectionAndAFullDisk) {
  const TestStore store;
  const TestServer server(1, store.flags());
  const auto info = [&] { return ValueOf(server.client.fleet().ListTracks()).at(0); };
  const auto track = ValueOf(server.client.StartTrack(Recording("a"), nullptr));
  ASSERT_TRUE(Send(*track, SiteDrive()).ok());
  WaitUntil([&] { return info().poses() >= 30; });
  track->Cancel();
  WaitUntil([&] { return server.client.maps().Save("a", "").status().code() == StatusCode::kInvalidArgument; });

  rlimit usual{};
  ASSERT_EQ(prlimit(server.process->pid(), RLIMIT_FSIZE, nullptr, &usual), 0);
  const rlimit full{.rlim_cur = store.Bytes(), .rlim_max = usual.rlim_max};
  ASSERT_EQ(prlimit(server.process->pid(), RLIMIT_FSIZE, &full, nullptr), 0);
  EXPECT_THAT(server.client.maps().Save("a", "site").status(),
              FailsWith(StatusCode::kResourceExhausted, "disk is full"));
  EXPECT_THAT(ValueOf(server.client.maps().List()), ::testing::IsEmpty());
  ASSERT_EQ(prlimit(server.process->pid(), RLIMIT_FSIZE, &usual, nullptr), 0);
  EXPECT_GT(ValueOf(server.client.maps().Save("a", "site")).points(), 1000);
}

TEST(Localization, GoesOnInAMapThatIsDeleted) {
  const TestServer server;
  MapSite(server);
  const Outcome undisturbed = server.Run(SiteDrive(), LocalizingIn("site"));
  ASSERT_EQ(undisturbed.States().back().localization().status(), v1::LOCALIZATION_STATUS_LOCALIZED);
  EXPECT_GT(undisturbed.States().back().localization().inlier_share(), 0.5);
  EXPECT_GE(std::ranges::count_if(undisturbed.outputs, &v1::TrackResponse::has_map_moved), 1);

  Outcome outcome;
  const auto track = ValueOf(
      server.client.StartTrack(LocalizingIn("site"), [&](const auto& output) { outcome.outputs.push_back(output); }));
  EXPECT_EQ(track->started().localize_in().version(), 1);
  ValueOf(server.client.maps().Delete("site"));
  EXPECT_THAT(server.Run({}, LocalizingIn("site")).status, FailsWith(StatusCode::kNotFound, "no map 'site'"));
  ASSERT_TRUE(Send(*track, SiteDrive()).ok());
  ValueOf(track->Finish());
  EXPECT_EQ(outcome.Trajectory(), undisturbed.Trajectory());
  EXPECT_EQ(std::ssize(ValueOf(server.Trajectory(track->started().track_id(), v1::TRAJECTORY_KIND_MAP))),
            std::ranges::count_if(outcome.States(), &v1::State::has_map_from_odom));
}

TEST(Localization, TwentyRobotsLoadTheirMapOnce) {
  const TestStore store;
  const TestServer server(1, {store.flags().front(), "--checkpoint-interval=1h"});  // Writing them reads pages too.
  MapSite(server);
  // The same surfaces many times over, so that the tiles do not fit into the database's own cache.
  const MapPoints site = ValueOf(server.Export("site"));
  const MapPoints jitter = RandomPoints(600'000, 4);
  MapPoints dense;
  for (const client::MapPoint& offset : jitter) {
    const client::MapPoint& point = site[dense.size() % site.size()];
    dense.push_back({point.x + offset.x / 400, point.y + offset.y / 400, point.z + offset.z / 400, offset.intensity});
  }
  const auto map_bytes = static_cast<int64_t>(ValueOf(server.Import("dense", dense)).info().stored_bytes());

  const Inputs drive(SiteDrive().begin(), SiteDrive().begin() + std::ssize(SiteDrive()) / 2);
  std::atomic<int> fixes = 0;
  std::vector<std::unique_ptr<client::Track>> robots;
  const auto add_robot = [&] {
    robots.push_back(ValueOf(server.client.StartTrack(
        LocalizingIn("dense"), [&](const v1::TrackResponse& output) { fixes += output.has_map_moved() ? 1 : 0; })));
    ASSERT_TRUE(Send(*robots.back(), drive).ok());
    WaitUntil([&] { return fixes >= std::ssize(robots); });
  };
  const int64_t before = BytesRead(server);
  add_robot();
  const int64_t after_one = BytesRead(server);
  while (robots.size() < 20) add_robot();
  EXPECT_GT(after_one - before, map_bytes);
  EXPECT_LT(BytesRead(server) - after_one, map_bytes / 2);
}

TEST(Localization, AnUnusableHintIsRefusedAtTheStartButDoesNotEndATrack) {
  const TestServer server;
  v1::StartTrack start;
  start.mutable_initial_pose();
  EXPECT_THAT(server.Run({}, start).status, FailsWith(StatusCode::kInvalidArgument, "no map to localise in"));

  const auto track = ValueOf(server.client.StartTrack({}, nullptr));
  ASSERT_TRUE(track->Send(v1::PoseHint()).ok());
  const Outcome outcome{.summary = ValueOf(track->Finish())};
  EXPECT_EQ(outcome.Diagnostic("unusable_pose_hint").count(), 1);
}

}  // namespace
}  // namespace fleetlio::testing
