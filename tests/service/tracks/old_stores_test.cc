// stores/ has a detached run, of simulated data, in each checkpoint format. Add one for a new format; never remake one.
#include "server/service/tracks/run.h"
#include "tests/service/tracks/fixture.h"

namespace fleetlio::testing {
namespace {

namespace fs = std::filesystem;

constexpr uint64_t kStoredInputs = 30;

Inputs SparseDrive() {
  return Simulate({.motion = simulation::Motion::kMoving, .duration_s = 2.5, .lidars = {{.beams = 8, .columns = 60}}});
}

v1::StartTrack Surveying() {
  v1::StartTrack start = Resumable("surveyor");
  start.set_record_map(true);
  start.clear_outputs();
  return start;
}

TEST_F(Tracks, OfEveryEarlierFormatAreResumedAndSaved) {
  const Inputs inputs = SparseDrive();
  const std::vector<int64_t> expected = PoseTimes(Undisturbed(inputs, Surveying()));
  ASSERT_FALSE(fs::is_empty(OLD_STORES_DIR));
  for (const fs::directory_entry& old_store : fs::directory_iterator(OLD_STORES_DIR)) {
    const fs::path copy = directory_.path() / old_store.path().filename();
    fs::copy_file(old_store, copy);
    const RigServer server("sqlite:" + copy.string(), {.idle_timeout_s = 4e9});
    RigCall call(server, Resuming(Surveying()));
    ASSERT_EQ(call.next_sequence(), kStoredInputs + 1) << old_store;
    call.Send(inputs, call.next_sequence(), inputs.size());
    EXPECT_EQ(call.Finish(), absl::OkStatus());
    EXPECT_EQ(PoseTimes(call.responses), expected);
    EXPECT_EQ(server.PoseTimes("surveyor"), expected);
    EXPECT_NE(call.responses.back().summary().health(), v1::HEALTH_LOST);
    EXPECT_GT(SaveRecording(server.resources(), {kDefaultTenant, "surveyor"}, "yard").points(), 1000);
  }
}

// Run it with --gtest_also_run_disabled_tests.
TEST_F(Tracks, DISABLED_OfThePresentFormatAreAddedToTheOldStores) {
  const fs::path file = fs::path(OLD_STORES_DIR) / ("checkpoint_" + std::to_string(Archive::kVersion) + ".db");
  ASSERT_FALSE(fs::exists(file));
  {
    const RigServer server(url_, {});
    RigCall call(server, Surveying());
    call.Send(SparseDrive(), 1, kStoredInputs);
    call.protocol().EndInput();
    ASSERT_EQ(call.Outcome(), absl::OkStatus());
  }
  fs::copy_file(directory_.path() / "store.db", file);
}

}  // namespace
}  // namespace fleetlio::testing
