#include <algorithm>
#include <atomic>
#include <set>

#include "tests/server/store/fixture.h"

namespace fleetlio::testing {
namespace {

using Deletion = TrackStore::Deletion;

TEST_P(StoreTest, ATakeOverFencesOutTheEarlierWriter) {
  const Lease first = Start();
  ASSERT_TRUE(tracks().Write(Step(first, "one")));
  EXPECT_FALSE(tracks(1).TakeOver(kRobot, "another run", "b"));
  EXPECT_THAT(tracks().TokensOf("a"), ElementsAre(first.token));

  const Lease second = tracks(1).TakeOver(kRobot, "run", "b").value();
  EXPECT_GT(second.token, first.token);
  EXPECT_FALSE(tracks().Write(Step(first, "stale")));
  EXPECT_EQ(tracks(1).Load(kRobot)->checkpoint.head, "one");
  EXPECT_THAT(tracks().TokensOf("a"), IsEmpty());
  EXPECT_THAT(tracks().TokensOf("b"), ElementsAre(second.token));
}

// Each writer counts on from what it loaded, so a write that slipped past its successor's take-over would be lost.
TEST_P(StoreTest, RacingWritersLoseNoAcceptedWrite) {
  ASSERT_TRUE(tracks().Write(Step(Start(), "0")));
  std::atomic<int> accepted = 0;
  Race(6, [&](int racer) {
    for (int round = 0; round < 15; ++round) {
      const Lease lease = tracks(racer).TakeOver(kRobot, "run", "a").value();
      int count = std::stoi(tracks(racer).Load(kRobot)->checkpoint.head);
      for (int i = 0; i < 3 && tracks(racer).Write(Step(lease, std::to_string(++count))); ++i) ++accepted;
    }
  });
  EXPECT_GE(accepted, 3);
  EXPECT_EQ(tracks().Load(kRobot)->checkpoint.head, std::to_string(accepted));
}

TEST_P(StoreTest, OfRacingStartsTheGreatestTokenWins) {
  for (const char* name : {"a", "b", "c", "d", "a", "b"}) {
    std::vector<Lease> leases(6);
    Race(6, [&](int racer) {
      leases[racer] = tracks(racer).StartRun({.key = {"acme", name}, .run = "run", .holder = "a"});
    });
    std::ranges::sort(leases, {}, &Lease::token);
    for (const Lease& lease : leases) EXPECT_EQ(tracks().Write(Step(lease, "")), &lease == &leases.back());
  }
}

TEST_P(StoreTest, ALoadIsOfOneMoment) {
  const Lease lease = Start();
  const auto write = [&](uint64_t step) {
    TrackWrite next = Step(lease, std::to_string(step));
    for (uint64_t i = 0; i < 40; ++i) next.checkpoint.pieces[i] = next.info;
    ASSERT_TRUE(tracks().Write(next));
  };
  write(0);
  std::atomic<bool> writing = true;
  Race(2, [&](int racer) {
    if (racer == 0) {
      const absl::Status status = StatusOf([&] {
        for (int step = 1; step < 20; ++step) write(step);
      });
      writing = false;
      ThrowIfFailed(status);
    }
    while (writing) {
      const StoredRun run = tracks(1).Load(kRobot).value();
      ASSERT_EQ(run.checkpoint.head, run.record.info);
      ASSERT_THAT(run.checkpoint.pieces, AllOf(::testing::SizeIs(40), Each(Pair(::testing::_, run.record.info))));
    }
  });
}

TEST_P(StoreTest, ReadsDoNotWaitForAWriter) {
  ASSERT_TRUE(tracks().Write(Step(Start(), "committed")));
  Publish(store(), kYard, "tile");
  sql::Transaction open = database_->Begin(sql::Lane::kCheckpoints);
  open.Run("UPDATE tracks SET info = $1", "pending"s);
  open.Run("DELETE FROM checkpoint_heads");
  EXPECT_EQ(tracks().Load(kRobot)->checkpoint.head, "committed");
  EXPECT_EQ(tracks().Find(kRobot)->info, "committed");
  EXPECT_EQ(store().HoldMap(kYard, 0)->content->Read({}), "tile");
  EXPECT_THAT(replicas().TakeMail({"a", 1}), IsEmpty());
}

TEST_P(StoreTest, ARepeatedWriteChangesNothingMore) {
  TrackWrite write = Step(Start(), Noise(3 << 20));
  write.info = "info";
  write.poses = {{0, 1, 10, 20, "poses"}};
  write.checkpoint.pieces = {{0, ""}, {7, "dropped"}, {UINT64_MAX, "last"}};
  write.dropped_pieces = {7, 8};
  write.state = RunState::kEnded;
  write.releases = true;
  for (int replica = 0; replica < 2; ++replica) {
    ASSERT_TRUE(tracks(replica).Write(write));
    const StoredRun run = tracks().Load(kRobot).value();
    EXPECT_TRUE(run.checkpoint.head == write.checkpoint.head);
    EXPECT_THAT(run.checkpoint.pieces, ElementsAre(Pair(0, ""), Pair(UINT64_MAX, "last")));
    EXPECT_THAT(PosesOf({kRobot, "run", 0, INT64_MIN, INT64_MAX}), ElementsAre("poses"));
  }
}

TEST_P(StoreTest, AScanGivesTheChunksThatTouchItsRange) {
  TrackWrite write = Step(Start(), "");
  for (int i = 1; i <= 50; ++i) write.poses.push_back({1, i, 10 * i - 100, 10 * i - 91, std::to_string(i)});
  ASSERT_TRUE(tracks().Write(write));
  EXPECT_EQ(PosesOf({kRobot, "run", 1, INT64_MIN, INT64_MAX}).size(), 50);
  EXPECT_THAT(PosesOf({kRobot, "run", 1, -1, 10}), ElementsAre("9", "10", "11"));
  EXPECT_THAT(PosesOf({kRobot, "run", 0, INT64_MIN, INT64_MAX}), IsEmpty());
  EXPECT_THAT(PosesOf({kRobot, "another run", 1, INT64_MIN, INT64_MAX}), IsEmpty());
}

TEST_P(StoreTest, NamesAreAnyBytesAndSortAsSuch) {
  const std::set<std::string> names = {
      "\0"s, "\0\0"s, "a",  "a\0b"s, "a\0c"s, "A",     "a ", "\xff\xfe",
      "é",   "1",     "01", "1.0",   "%",     "\\x41", "$1", "'; DROP TABLE tracks; --"};
  for (const std::string& name : names) {
    Start({name, "only"});
    Start({"acme", name}, name);
    Publish(store(), {"acme", name}, name);
  }
  std::vector<std::string> paged;
  for (auto page = tracks().List({"acme", ""}, 3); !page.empty(); page = tracks().List(page.back().key, 3)) {
    for (const TrackRecord& record : page) paged.push_back(record.key.name);
  }
  EXPECT_THAT(paged, ::testing::ElementsAreArray(names));
  std::vector<std::string> maps;
  for (const MapRecord& record : store().ListMaps({"acme", ""})) maps.push_back(record.key.name);
  EXPECT_EQ(maps, paged);
  for (const std::string& name : names) {
    EXPECT_EQ(tracks().List({name, ""}, 10).size(), 1);
    EXPECT_EQ(store().HoldMap({"acme", name}, 0)->content->Read({}), name);
  }
}

TEST_P(StoreTest, OnlyIdleTracksWithoutALiveHolderExpire) {
  replicas().Heartbeat("alive", 24h);
  replicas().Heartbeat("dead", 1min);
  const Lease held = Start({"acme", "held"}, "alive");
  const Lease orphan = Start({"acme", "orphan"}, "dead");
  TrackWrite recorded = Step(Start({"acme", "recorded"}, "alive"), "recording");
  recorded.releases = recorded.has_recording = true;
  ASSERT_TRUE(tracks().Write(Step(orphan, "head")) && tracks().Write(recorded));
  Age(1h);
  const Lease recent = Start({"acme", "recent"}, "dead");

  tracks(1).Expire(30min, 0ms);
  EXPECT_TRUE(tracks().Write(Step(held, "")) && tracks().Write(Step(recent, "")));
  EXPECT_FALSE(tracks().Write(Step(orphan, "")) || tracks().Write(recorded) ||
               tracks().Write(Step({orphan.track, 0}, "")));
  EXPECT_EQ(tracks().Find(orphan.track)->state, RunState::kExpired);
  EXPECT_EQ(tracks().Load(orphan.track)->checkpoint.head, "");
  EXPECT_EQ(tracks().Load(recorded.lease.track)->checkpoint.head, "recording");

  tracks().Expire(30min, 2h);
  EXPECT_EQ(Count("tracks"), 4);
  tracks().Expire(30min, 45min);
  EXPECT_FALSE(tracks().Find(orphan.track) || tracks().Find(recorded.lease.track));
  EXPECT_EQ(Count("tracks"), 2);
  EXPECT_EQ(Count("checkpoint_heads"), 2);
}

TEST_P(StoreTest, ReplicasExpireManyTracksAtOnce) {
  for (int i = 0; i < 100; ++i) ASSERT_TRUE(tracks().Write(Step(Start({"acme", std::to_string(i)}), "head")));
  Age(1h);
  Race(4, [&](int racer) { tracks(racer).Expire(1min, 1min); });
  for (const char* table : {"tracks", "checkpoint_heads", "discarded_runs"}) EXPECT_EQ(Count(table), 0) << table;
}

TEST_P(StoreTest, ALongTrackIsDeletedWholeButNotWhileItIsHeld) {
  replicas().Heartbeat("a", 1h);
  TrackWrite write = Step(Start(), "head");
  write.checkpoint.pieces[1] = "piece";
  for (int i = 1; i <= 2100; ++i) write.poses.push_back({0, i, i, i, "poses"});
  ASSERT_TRUE(tracks().Write(write));
  EXPECT_EQ(tracks(1).Delete(kRobot), Deletion::kHeld);
  replicas().Leave("a");
  EXPECT_EQ(tracks(1).Delete({"rival", kRobot.name}), Deletion::kMissing);
  EXPECT_EQ(tracks(1).Delete(kRobot), Deletion::kDeleted);
  for (const char* table : {"poses", "checkpoint_heads", "checkpoint_pieces"}) EXPECT_EQ(Count(table), 0) << table;
  EXPECT_GT(Start().token, write.lease.token);
  EXPECT_FALSE(tracks().Write(write));
}

}  // namespace
}  // namespace fleetlio::testing
