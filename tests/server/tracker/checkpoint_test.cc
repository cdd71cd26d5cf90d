#include <fmt/core.h>
#include <zlib.h>

#include <cstdlib>
#include <filesystem>

#include "server/mapping/memory_tiles.h"
#include "server/mapping/site_map.h"
#include "tests/server/tracker/mangler.h"

namespace fleetlio {
namespace {

using ::testing::ThrowsMessage;

// What a store would hold. It checks the promises about numbers on the way.
class Shelf {
 public:
  // Returns how many bytes were written.
  size_t Put(StateChange change) {
    size_t bytes = change.head.size();
    head = std::move(change.head);
    for (const uint64_t number : change.dropped) EXPECT_EQ(pieces.erase(number), 1);
    for (auto& [number, piece] : change.added) {
      EXPECT_GT(number, std::exchange(greatest_, number));
      bytes += piece.size();
      pieces[number] = std::move(piece);
    }
    return bytes;
  }

  std::unique_ptr<Tracker> Open(const TrackConfig& config, DiagnosticLog& log) const {
    const DiagnosticLog before = log;
    std::unique_ptr<Tracker> tracker = Tracker::Create(config, BuiltPlugins(), log).value();
    log = before;
    tracker->Restore(head, pieces);
    return tracker;
  }

  std::string head;
  Pieces pieces;

 private:
  uint64_t greatest_ = 0;
};

// Saves after a share of the inputs, and replaces the tracker after half of the saves, and at the end.
Tracked ExpectSameAcrossRestores(Drive drive, uint64_t seed, double share) {
  const Tracked undisturbed = drive.Track();
  simulation::Random random{seed};
  Shelf shelf;
  drive.after_input = [&](Tracked& tracked) {
    const double draw = random.Uniform(0, 1);
    if (draw < share) shelf.Put(tracked.tracker->Save());
    if (draw < share / 2) tracked.tracker = shelf.Open(drive.config, *tracked.log);
  };
  Tracked restored = drive.Track();
  shelf.Put(restored.tracker->Save());
  restored.tracker = shelf.Open(drive.config, *restored.log);
  EXPECT_EQ(restored.AllBytes(), undisturbed.AllBytes());
  return restored;
}

TEST(Checkpoint, EveryEstimatorGoesOnIdenticallyOnEveryPlugin) {
  Drive drive(Sparse(Cruise(2.2), 120));
  drive.config.outputs = {true, true, 0.5};
  // So that blocks leave by distance and by age.
  drive.Set("map.radius", "25");
  drive.Set("map.max_cells", "1000");
  uint64_t seed = 0;
  for (const std::string& estimator : EstimatorNames()) {
    for (const char* plugin : {"hash-voxel", "ikd-tree", "openvdb"}) {
      SCOPED_TRACE(estimator + " on " + plugin);
      drive.config.estimator = estimator;
      drive.config.map_plugin = plugin;
      EXPECT_GE(ExpectSameAcrossRestores(drive, ++seed, 0.4).states.size(), 20);
    }
  }
}

TEST(Checkpoint, GoesOnIdenticallyWhileItLearnsAboutItsSensors) {
  const Drive plain(Sparse(HandHeld(6), 120));
  const std::pair<const char*, std::function<void(Drive&)>> faults[] = {
      {"gyroscope_in_degrees", [](Drive& d) { d.EditImu({}, [](ImuSample& s) { s.angular_velocity *= 57.29578; }); }},
      {"acceleration_in_g", [](Drive& d) { d.EditImu({}, [](ImuSample& s) { s.acceleration /= kStandardGravity; }); }},
      {"time_offset", [](Drive& d) { d.ShiftImuClock(0.03); }},
      {"clock_aligned", [](Drive& d) { d.ShiftImuClock(1000); }},
      {"no_point_time", [](Drive& d) { d.EditClouds({}, [](TestCloud& c) { c.times = PointTimes::kAbsent; }); }},
      {"extrinsic_mismatch", [](Drive& d) { d.config.lidars[0].T_imu_lidar = Pose{Quaterniond(0.8, 0, 0, 0.6)}; }}};
  for (const auto& [code, fault] : faults) {
    SCOPED_TRACE(code);
    Drive drive = plain;
    fault(drive);
    EXPECT_THAT(ExpectSameAcrossRestores(drive, 1, 0.5).Codes(), Contains(code));
  }
}

TEST(Checkpoint, GoesOnIdenticallyInEachModeThatKeepsOtherState) {
  const Drive plain(Sparse(HandHeld(5), 120));
  const std::array<const char*, 3> modes[] = {{"ig-lio", "ig_lio.metric", "vgicp"},
                                              {"sr-lio", "sr_lio.deskew", "sweep"},
                                              {"as-lio", "as_lio.overlap_per_slice", "0.002"},
                                              {"semi-elastic", "semi_elastic.mode", "elastic"},
                                              {"lio-mapping", "lio_mapping.refine", "false"},
                                              {"lio-mapping", "lio_mapping.extrinsic", "unknown"}};
  for (const auto& [estimator, option, value] : modes) {
    SCOPED_TRACE(option);
    Drive drive = plain;
    drive.config.estimator = estimator;
    drive.Set(option, value);
    ExpectSameAcrossRestores(drive, 1, 0.2);
  }
}

TEST(Checkpoint, GoesOnIdenticallyThroughMangledInput) {
  Scenario scenario = Sparse(Cruise(7), 90);
  const Drive one_lidar(scenario);
  scenario.lidars.push_back({.rate_hz = 7, .columns = 30});
  const Drive two_lidars(scenario);
  for (uint64_t seed = 0; seed < Mangler::Seeds(12); ++seed) {
    SCOPED_TRACE(seed);
    Mangler mangler(seed);
    Drive drive = mangler.Below(2) == 0 ? two_lidars : one_lidar;
    drive.config.outputs = {true, true};
    drive.config.mapping.record = mangler.Below(4) == 0;
    for (int faults = 1 + mangler.Below(10); faults > 0; --faults) mangler.Mangle(drive, 4);
    ExpectSameAcrossRestores(drive, seed, 0.3);
  }
}

TEST(Checkpoint, GoesOnIdenticallyWhileItRecordsAndThenWhileItLocalises) {
  Scenario scenario = Sparse(Cruise(14), 360);
  scenario.speed_mps = 6;
  Drive recording(scenario);
  recording.DropClouds({5, 5.6});
  recording.Set("lidar.max_gap", "0.3");  // The loop across the break takes a search.
  recording.Set("mapping.max_points", "100000");
  recording.config.mapping.record = true;
  const Tracked recorded = ExpectSameAcrossRestores(recording, 1, 0.25);
  EXPECT_THAT(recorded.Codes(), IsSupersetOf({"new_segment", "loop_closed", "map_thinned"}));

  const auto tiles = std::make_shared<MemoryTiles>();
  ASSERT_TRUE(recorded.tracker->WriteMap(*tiles).ok());
  scenario.duration_s = 5;
  Drive localising(scenario);
  localising.config.mapping = {true, std::make_shared<SiteMap>(tiles, size_t{1} << 30), PoseHint{}};
  localising.Set("localization.search_effort", "20000");
  EXPECT_THAT(ExpectSameAcrossRestores(localising, 2, 0.5).Codes(), Contains("localized"));
}

TEST(Checkpoint, WritesOnlyWhatIsNewEvenAfterARestore) {
  Drive drive(Sparse(Cruise(20), 90));
  drive.config.mapping.record = true;
  const Tracked tracked = drive.Track();
  Shelf shelf;
  const size_t whole = shelf.Put(tracked.tracker->Save());
  EXPECT_LT(shelf.head.size(), whole / 20);
  const std::unique_ptr<Tracker> restored = shelf.Open(drive.config, *tracked.log);
  for (Tracker* tracker : {tracked.tracker.get(), restored.get()}) {
    const StateChange again = tracker->Save();
    EXPECT_TRUE(again.added.empty() && again.dropped.empty() && again.head == shelf.head);
  }
  EXPECT_GT(tracked.tracker->MemoryBytes(), whole / 2);
  EXPECT_LT(tracked.tracker->MemoryBytes(), whole * 10);
}

TEST(Checkpoint, RefusesWhatIsDamagedMissingOrNewerAndSaysWhich) {
  Drive drive(Sparse(Cruise(1.5), 30));
  Shelf sound;
  drive.after_input = [&](Tracked& tracked) { sound.Put(tracked.tracker->Save()); };
  const Tracked tracked = drive.Track();
  const auto expect_refusal = [&](const std::string& cause, const std::function<void(Shelf&)>& damage) {
    Shelf shelf = sound;
    damage(shelf);
    EXPECT_THAT([&] { shelf.Open(drive.config, *tracked.log); }, ThrowsMessage<std::runtime_error>(HasSubstr(cause)));
  };
  expect_refusal("head is missing", [](Shelf& shelf) { shelf.head.clear(); });
  expect_refusal("format 2, which is newer", [](Shelf& shelf) { shelf.head[0] = 2; });
  for (size_t i = 4; i < sound.head.size(); i += 397) {
    expect_refusal("head is damaged", [&](Shelf& shelf) { shelf.head[i] ^= 1; });
    expect_refusal("head is damaged", [&](Shelf& shelf) { shelf.head.resize(i); });
  }
  ASSERT_GT(sound.pieces.size(), 3);
  for (const auto& piece : sound.pieces) {
    const uint64_t number = piece.first;
    const std::string is = fmt::format("piece {} of the checkpoint is ", number);
    expect_refusal(is + "missing", [&](Shelf& shelf) { shelf.pieces.erase(number); });
    expect_refusal(is + "damaged", [&](Shelf& shelf) { shelf.pieces[number][piece.second.size() / 2] ^= 1; });
  }
  expect_refusal("another kind of track", [&](Shelf&) { drive.config.estimator = "sr-lio"; });
}

void WriteFixture(const std::string& path, Shelf shelf) {
  std::string bytes;
  Archive archive = Archive::Writing(bytes);
  archive(shelf.head);
  for (auto& [number, piece] : shelf.pieces) {
    uint64_t stored = number;
    archive(stored, piece);
  }
  gzFile file = gzopen(path.c_str(), "wb9");
  gzwrite(file, bytes.data(), bytes.size());
  gzclose(file);
}

Shelf ReadFixture(const std::string& path) {
  std::string bytes(1 << 22, '\0');
  gzFile file = gzopen(path.c_str(), "rb");
  bytes.resize(std::max(gzread(file, bytes.data(), bytes.size()), 0));
  gzclose(file);
  Shelf shelf;
  Archive archive = Archive::Reading(bytes);
  archive(shelf.head);
  for (uint64_t number = 0; !archive.exhausted();) {
    archive(number);
    archive(shelf.pieces[number]);
  }
  return shelf;
}

// The files are never replaced. FLEETLIO_WRITE_CHECKPOINTS writes those that a new estimator or format lacks.
TEST(Checkpoint, ThoseOfFormat1StillOpenAndGoOn) {
  constexpr size_t kSavedInputs = 25;
  Scenario scenario = Sparse(Cruise(1.6), 24);
  scenario.lidars[0].max_range_m = 8;
  Drive drive(scenario);
  const auto tiles = std::make_shared<MemoryTiles>();
  tiles->Add(Vector3d::Zero());
  for (const std::string& estimator : EstimatorNames()) {
    SCOPED_TRACE(estimator);
    const std::string path = fmt::format("{}/1-{}.gz", FLEETLIO_CHECKPOINTS_DIR, estimator);
    const bool writes = std::getenv("FLEETLIO_WRITE_CHECKPOINTS") != nullptr && !std::filesystem::exists(path);
    drive.config.estimator = estimator;
    drive.config.mapping = {};
    if (estimator == "fleet-lio") drive.config.mapping = {true, std::make_shared<SiteMap>(tiles, 0)};
    size_t inputs = 0;
    Shelf shelf;
    drive.after_input = [&](Tracked& tracked) {
      if (++inputs + 4 >= kSavedInputs) shelf.Put(tracked.tracker->Save());
      if (inputs != kSavedInputs) return;
      if (writes) WriteFixture(path, shelf);
      shelf = ReadFixture(path);
      tracked.tracker = shelf.Open(drive.config, *tracked.log);
      ASSERT_NE(tracked.tracker->working_map(), nullptr);
      EXPECT_FALSE(tracked.tracker->working_map()->empty());
    };
    const Tracked tracked = drive.Track();
    EXPECT_EQ(tracked.segments(), 1);
    EXPECT_GT(drive.SecondsAt(tracked.states.back()), 1.5);
  }
}

}  // namespace
}  // namespace fleetlio
