#include <thread>

#include "server/mapping/site_map.h"
#include "server/store/envelope.h"
#include "server/store/map_library.h"
#include "server/store/map_writer.h"
#include "server/store/postgres/holds.h"
#include "tests/server/store/fixture.h"

namespace fleetlio::testing {
namespace {

// One tile of 1,000 points.
v1::MapInfo SaveYard(Store& store) {
  MapWriter writer(store, kYard);
  for (int i = 0; i < 1000; ++i) writer.Add({0.03 * i, 0.7 * (i % 40), 0}, 1);
  return writer.Publish();
}

// When it is gone, it has let go of all its maps.
struct Lender {
  explicit Lender(Store& store, size_t budget_bytes = 1 << 20) : library(store, background, budget_bytes) {}

  Background background{[](const absl::Status& status) { ADD_FAILURE() << status; }};
  MapLibrary library;
};

absl::StatusOr<Tile> TileOf(const MapLibrary::Loan& loan) { return loan.map->source().Load({0, 0}); }

TEST(Envelope, TakesALargeCheckpointAndRefusesDamage) {
  const std::string bytes = Noise(1000) + std::string(20 << 20, 'x');
  std::string sealed = Seal(bytes);
  EXPECT_TRUE(Unseal(sealed) == bytes);
  EXPECT_EQ(Unseal(Seal("")), "");
  sealed[500] ^= 1;
  EXPECT_FALSE(Unseal(sealed).has_value());
}

TEST_P(StoreTest, RacingSavesGetVersionsThatAreNeverUsedAgain) {
  std::vector<uint32_t> versions(4);
  Race(4, [&](int racer) { versions[racer] = Publish(store(racer), kYard, "tile"); });
  EXPECT_THAT(versions, ::testing::UnorderedElementsAre(1, 2, 3, 4));
  EXPECT_EQ(store().DeleteMap(kYard, 4), 1);
  EXPECT_EQ(store().HoldMap(kYard, 0)->record.version, 3);
  EXPECT_EQ(store().DeleteMap(kYard, 0), 3);
  EXPECT_EQ(Publish(store(), kYard, "tile"), 5);
}

TEST_P(StoreTest, ATenantSeesOnlyItsOwnMaps) {
  const v1::MapInfo yard = SaveYard(store());
  EXPECT_EQ(StatusOf([&] { Lender(store()).library.Borrow("rival", yard.map()); }),
            absl::NotFoundError("There is no map 'yard'. The store has no maps."));
  EXPECT_EQ(store().DeleteMap({"rival", "yard"}, 0), 0);
  EXPECT_EQ(Publish(store(), {"rival", "yard"}, "tile"), 1);
  EXPECT_EQ(store().ListMaps(kYard).size(), 1);
}

TEST_P(StoreTest, AHoldInOneReplicaKeepsTilesFromTheOther) {
  Publish(store(), kYard, "tile");
  std::optional<HeldMap> held = store().HoldMap(kYard, 1);
  std::unique_ptr<MapContent> draft = store().CreateContent();
  draft->Write(std::vector<TilePart>{{{-1, 2, 3}, "draft"}});
  EXPECT_EQ(store(1).DeleteMap(kYard, 0), 1);
  store(1).CollectGarbage();
  EXPECT_FALSE(store(1).HoldMap(kYard, 1));
  EXPECT_EQ(held->content->Read({}), "tile");
  EXPECT_EQ(draft->Read({-1, 2, 3}), "draft");
  held.reset();
  draft.reset();
  for (const char* table : {"tile_parts", "maps", "contents"}) EXPECT_EQ(Count(table), 0) << table;
}

TEST_P(StoreTest, AMapThatIsHeldWhileOthersDeleteItIsWhole) {
  Race(4, [&](int racer) {
    for (int round = 0; round < 15; ++round) {
      Publish(store(racer), kYard, "tile");
      const std::optional<HeldMap> held = store(racer).HoldMap(kYard, 0);
      store(racer + 1).DeleteMap(kYard, 0);
      store(racer + 1).CollectGarbage();
      ASSERT_TRUE(!held || held->content->Read({}) == "tile");
    }
  });
  store().CollectGarbage();
  EXPECT_EQ(Count("tile_parts"), 0);
}

TEST_P(StoreTest, ATrackKeepsItsDeletedMapWhileItCanBeResumedOrSaved) {
  const v1::MapInfo yard = SaveYard(store());
  const int64_t content = store().HoldMap(kYard, 0)->content->id();
  TrackWrite last = Step(Start(kRobot, "a", content), "head");
  store().DeleteMap(kYard, 0);

  for (const RunState state : {RunState::kOpen, RunState::kEnded}) {
    last.state = state;
    last.has_recording = state == RunState::kEnded;
    ASSERT_TRUE(tracks().Write(last));
    store().CollectGarbage();
    Lender lender(store(1));
    const MapLibrary::Loan loan = lender.library.BorrowContent(content);
    EXPECT_EQ(std::tuple(loan.content, loan.version.name(), loan.version.version()), std::tuple(content, "yard"s, 1U));
    EXPECT_EQ(TileOf(loan)->points.size(), yard.points());
  }
  tracks().DropCheckpoint(kRobot, "run");
  tracks().Expire(1h, 0ms);
  EXPECT_EQ(Count("tile_parts"), 0);
  EXPECT_TRUE(absl::IsNotFound(StatusOf([&] { Lender(store(1)).library.BorrowContent(content); })));
}

TEST_P(StoreTest, AMapThatFitsInHalfItsBudgetNeedsTheStoreNoMore) {
  const v1::MapInfo yard = SaveYard(store());
  Lender roomy(store(), 3 * yard.stored_bytes());
  Lender tight(store(), 2 * yard.stored_bytes() - 2);
  const MapLibrary::Loan kept = roomy.library.Borrow("acme", yard.map());
  const MapLibrary::Loan not_kept = tight.library.Borrow("acme", yard.map());
  Alter("DELETE FROM tile_parts; DELETE FROM maps");
  EXPECT_EQ(TileOf(kept)->points.size(), yard.points());
  EXPECT_EQ(roomy.library.BorrowContent(kept.content).map, kept.map);
  EXPECT_TRUE(absl::IsDataLoss(TileOf(not_kept).status()));
}

TEST_P(StoreTest, RacingBorrowersShareOneCopyOrAreAllRefused) {
  const v1::MapInfo yard = SaveYard(store());
  Lender lender(store());
  std::vector<std::shared_ptr<const SiteMap>> maps(4);
  Race(4, [&](int racer) { maps[racer] = lender.library.Borrow("acme", yard.map()).map; });
  EXPECT_THAT(maps, Each(maps[0]));
  maps.clear();
  Alter("DELETE FROM tile_parts");
  Race(4, [&](int) { EXPECT_TRUE(absl::IsDataLoss(StatusOf([&] { lender.library.Borrow("acme", yard.map()); }))); });
}

TEST_P(SqliteTest, TheFileShrinksWhenAMapIsDeleted) {
  const auto pages = [&] { return database_->Query(sql::Lane::kBulk, "PRAGMA page_count")[0][0].integer; };
  const int64_t empty = pages();
  Publish(store(), kYard, std::string(10 << 20, 'x'));
  EXPECT_GT(pages(), empty + 2500);
  store().DeleteMap(kYard, 0);
  store().CollectGarbage();
  EXPECT_LE(pages(), empty + 2);
}

TEST_P(PostgresTest, OnlyTheHoldsOfALivingProcessAreRenewed) {
  postgres::Holds(*database_, 1h).Acquire(1);
  postgres::Holds living(*database_, 10ms);
  living.Acquire(2);
  Age(1h);
  Alter("UPDATE holds SET renewed_ms = now_ms() - 3600000");
  while (Count("holds WHERE is_held(content)") == 0) std::this_thread::sleep_for(10ms);
  EXPECT_EQ(Count("holds WHERE is_held(content) = (content = 2)"), 2);
}

TEST_P(PostgresTest, ALapsedHoldFreesItsDraftAndThenCannotPublishIt) {
  const std::unique_ptr<MapContent> draft = store().CreateContent();
  draft->Write(std::vector<TilePart>{{{}, "tile"}});
  Alter("UPDATE holds SET renewed_ms = 0");
  store(1).CollectGarbage();
  EXPECT_EQ(Count("tile_parts"), 1) << "The database has only just started, so the hold could not have been renewed.";
  Age(1h);
  store(1).CollectGarbage();
  EXPECT_EQ(Count("tile_parts"), 0);
  EXPECT_TRUE(absl::IsUnavailable(StatusOf([&] { store().PublishMap({kYard}, "", *draft); })));
  EXPECT_THAT(store().ListMaps(kYard), IsEmpty());
}

}  // namespace
}  // namespace fleetlio::testing
