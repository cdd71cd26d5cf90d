#include "tests/server/store/fixture.h"

#include <fmt/core.h>

#include <latch>
#include <random>
#include <thread>

#include "server/store/postgres/database.h"
#include "server/store/sqlite/database.h"

namespace fleetlio::testing {

const Cluster& SharedCluster() {
  static const Cluster cluster;
  return cluster;
}

void Race(int threads, const std::function<void(int)>& work) {
  std::latch ready(threads);
  std::vector<std::jthread> racers(threads);
  for (int i = 0; i < threads; ++i) {
    racers[i] = std::jthread([&, i] {
      ready.arrive_and_wait();
      EXPECT_EQ(StatusOf([&] { work(i); }), absl::OkStatus());
    });
  }
}

std::string Noise(size_t size, uint32_t seed) {
  std::mt19937 random(seed);
  std::string bytes(size, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random());
  return bytes;
}

TrackWrite Step(const Lease& lease, const std::string& text) {
  return {.lease = lease, .info = text, .checkpoint = {text}};
}

uint32_t Publish(Store& store, const Key& map, const std::string& part) {
  const std::unique_ptr<MapContent> content = store.CreateContent();
  content->Write(std::vector<TilePart>{{{}, part}});
  return store.PublishMap({map, 0, 1, "info"}, "index", *content);
}

StoreTest::StoreTest() : url_(IsPostgres() ? SharedCluster().url() : "sqlite:" + file_.string()) {
  Erase();
  database_ = IsPostgres() ? postgres::Open(url_) : sqlite::Open(file_);
  for (std::unique_ptr<Store>& store : stores_) store = OpenStore(url_);
}

void StoreTest::Erase() {
  database_.reset();
  for (std::unique_ptr<Store>& store : stores_) store.reset();
  if (IsPostgres()) {
    postgres::Open(url_)->Change(sql::Lane::kBulk, "DROP SCHEMA fleetlio CASCADE");
  } else {
    std::filesystem::remove(file_);
  }
}

Lease StoreTest::Start(const Key& track, const std::string& holder, int64_t map_content) {
  return tracks().StartRun({.key = track, .run = "run", .holder = holder, .map_content = map_content, .info = "new"});
}

std::vector<std::string> StoreTest::PosesOf(PoseScan scan) {
  std::vector<std::string> all;
  for (auto chunks = tracks().NextPoses(scan); !chunks.empty(); chunks = tracks().NextPoses(scan)) {
    for (const PoseChunk& chunk : chunks) all.push_back(chunk.bytes);
  }
  return all;
}

void StoreTest::Alter(const std::string& script) {
  sql::Transaction transaction = database_->Begin(sql::Lane::kBulk);
  transaction.Execute(script);
  transaction.Commit();
}

int64_t StoreTest::Count(const std::string& table) {
  return database_->Query(sql::Lane::kBulk, "SELECT count(*) FROM " + table)[0][0].integer;
}

void StoreTest::Age(std::chrono::milliseconds time) {
  Alter(
      fmt::format("UPDATE tracks SET active_ms = active_ms - {0}; UPDATE replicas SET expires_ms = expires_ms - {0};"
                  "UPDATE subscriptions SET made_ms = made_ms - {0}; UPDATE mail SET posted_ms = posted_ms - {0}",
                  time.count()));
  if (IsPostgres()) Alter("CREATE OR REPLACE FUNCTION up_since_ms() RETURNS BIGINT LANGUAGE SQL STABLE RETURN 0");
}

INSTANTIATE_TEST_SUITE_P(Both, StoreTest, ::testing::Values("sqlite", "postgres"), NameOfDatabase);
INSTANTIATE_TEST_SUITE_P(Only, SqliteTest, ::testing::Values("sqlite"), NameOfDatabase);
INSTANTIATE_TEST_SUITE_P(Only, PostgresTest, ::testing::Values("postgres"), NameOfDatabase);

}  // namespace fleetlio::testing
