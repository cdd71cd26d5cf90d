#include <sys/resource.h>

#include <csignal>
#include <list>

#include "server/store/sql/replicas.h"
#include "server/store/sql/tracks.h"
#include "tests/server/store/fixture.h"

namespace fleetlio::testing {
namespace {

// For SQLite no file may grow beyond 2 MiB. PostgreSQL gives the error of a full disk for a large piece.
class FullDiskTest : public StoreTest {
 protected:
  void SetFull(bool full) {
    if (!IsPostgres()) {
      std::signal(SIGXFSZ, SIG_IGN);
      rlimit limit{};
      getrlimit(RLIMIT_FSIZE, &limit);
      limit.rlim_cur = full ? 2 << 20 : limit.rlim_max;
      setrlimit(RLIMIT_FSIZE, &limit);
    } else if (full) {
      Alter(R"(CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
               CREATE TRIGGER fill BEFORE INSERT ON checkpoint_pieces FOR EACH ROW EXECUTE FUNCTION fill())");
    } else {
      Alter("DROP FUNCTION fill CASCADE");
    }
  }
};

TEST_P(FullDiskTest, LosesNothingAndPasses) {
  const Lease lease = Start();
  ASSERT_TRUE(tracks().Write(Step(lease, "committed")));
  TrackWrite large = Step(lease, "large");
  large.poses = {{0, 1, 0, 0, "poses"}};
  large.checkpoint.pieces[1] = Noise(3 << 20);

  SetFull(true);
  const absl::Status status = StatusOf([&] { std::ignore = tracks().Write(large); });
  const std::string head = tracks(1).Load(kRobot)->checkpoint.head;
  SetFull(false);
  EXPECT_TRUE(absl::IsResourceExhausted(status)) << status;
  EXPECT_EQ(head, "committed");
  EXPECT_EQ(Count("poses"), 0);
  ASSERT_TRUE(tracks().Write(large));
  EXPECT_TRUE(tracks(1).Load(kRobot)->checkpoint.pieces == large.checkpoint.pieces);
}

INSTANTIATE_TEST_SUITE_P(Both, FullDiskTest, ::testing::Values("sqlite", "postgres"), NameOfDatabase);

TEST_P(StoreTest, ALeaseOutlastsEveryProcess) {
  const Lease lease = Start();
  database_.reset();
  for (std::unique_ptr<Store>& store : stores_) store.reset();
  const std::unique_ptr<Store> reopened = OpenStore(url_);
  EXPECT_TRUE(reopened->tracks().Write(Step(lease, "")));
  EXPECT_GT(reopened->tracks().TakeOver(kRobot, "run", "b")->token, lease.token);
}

TEST_P(PostgresTest, ARestartOrCrashBetweenCallsGoesUnnoticed) {
  Publish(store(), kYard, "tile");
  const std::optional<HeldMap> held = store().HoldMap(kYard, 0);
  store().DeleteMap(kYard, 0);
  Lease lease = Start();
  for (const char* ending : {"stop", "kill"}) {
    ASSERT_TRUE(tracks().Write(Step(lease, ending)));
    SharedCluster().Do(ending);
    SharedCluster().Do("start");
    store(1).CollectGarbage();
    EXPECT_EQ(held->content->Read({}), "tile");
    EXPECT_EQ(tracks().Load(kRobot)->checkpoint.head, ending);
    const int64_t before = lease.token;
    lease = tracks().TakeOver(kRobot, "run", "a").value();
    EXPECT_GT(lease.token, before);
  }
}

TEST_P(PostgresTest, ADatabaseThatIsDownOrStalledIsUnavailableUntilItIsBack) {
  const TrackWrite write = Step(Start(), std::string(20 << 20, 'x'));
  const std::function<void()> calls[] = {[&] { std::ignore = tracks().Write(write); }, [&] { tracks().Find(kRobot); },
                                         [&] { replicas().Heartbeat("a", 1h); }, [&] { OpenStore(url_); }};
  for (const auto& [fault, cure] : {std::pair("pause", "resume"), std::pair("stop", "start")}) {
    SharedCluster().Do(fault);
    Race(std::size(calls), [&](int i) { EXPECT_EQ(StatusOf(calls[i]).code(), absl::StatusCode::kUnavailable) << i; });
    SharedCluster().Do(cure);
    EXPECT_TRUE(tracks().Write(Step(write.lease, "back")));
  }
}

TEST_P(PostgresTest, AnOutageDoesNotCountAsIdleTime) {
  Start();
  Alter("UPDATE tracks SET active_ms = 0");
  tracks().Expire(1h, 1h);
  EXPECT_EQ(tracks().Find(kRobot)->state, RunState::kOpen);
}

TEST_P(PostgresTest, AReplicaThatFreezesInAWriteIsTakenOver) {
  Start();
  sql::Transaction frozen = database_->Begin(sql::Lane::kCheckpoints);
  frozen.Run("UPDATE tracks SET info = $1", "stale"s);
  EXPECT_TRUE(tracks().TakeOver(kRobot, "run", "b"));
  EXPECT_TRUE(absl::IsUnavailable(StatusOf([&] { frozen.Commit(); })));
  EXPECT_EQ(tracks().Find(kRobot)->info, "new");
}

TEST_P(PostgresTest, BusyLanesDoNotHoldUpHeartbeatsOrTakeOvers) {
  Start();
  std::list<sql::Transaction> busy;
  for (int i = 0; i < 4; ++i) busy.push_back(database_->Begin(sql::Lane::kCheckpoints));
  for (int i = 0; i < 2; ++i) busy.push_back(database_->Begin(sql::Lane::kBulk));
  EXPECT_EQ(sql::Replicas(*database_).Heartbeat("b", 1h), 0);
  EXPECT_TRUE(sql::Tracks(*database_).TakeOver(kRobot, "run", "b"));
}

}  // namespace
}  // namespace fleetlio::testing
