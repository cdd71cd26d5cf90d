#pragma once

#include <gmock/gmock.h>

#include <chrono>
#include <functional>
#include <memory>
#include <string>

#include "server/store/sql/database.h"
#include "server/store/status_error.h"
#include "server/store/store.h"
#include "tests/server/store/cluster.h"
#include "tests/support/files.h"

namespace fleetlio::testing {

using namespace std::chrono_literals;
using namespace std::string_literals;
using ::testing::AllOf;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;
using ::testing::Pair;

inline const Key kRobot{"acme", "robot"};
inline const Key kYard{"acme", "yard"};

// Started by the first test that needs it.
const Cluster& SharedCluster();

// Runs `work(0)` to `work(threads - 1)` at once. What one throws fails the test.
void Race(int threads, const std::function<void(int)>& work);
// Bytes that do not compress.
std::string Noise(size_t size, uint32_t seed = 1);
// A write whose info and head are `text`.
TrackWrite Step(const Lease& lease, const std::string& text);
// A version of one tile of one part.
uint32_t Publish(Store& store, const Key& map, const std::string& part);

inline std::string NameOfDatabase(const ::testing::TestParamInfo<std::string>& info) { return info.param; }

// A new store, opened twice as if by two replicas. The parameter names the database.
class StoreTest : public ::testing::TestWithParam<std::string> {
 protected:
  StoreTest();

  bool IsPostgres() const { return GetParam() == "postgres"; }
  // Leaves nothing at `url_`, and nothing open.
  void Erase();

  TrackStore& tracks(int replica = 0) { return stores_[replica % 2]->tracks(); }
  ReplicaStore& replicas(int replica = 0) { return stores_[replica % 2]->replicas(); }
  Store& store(int replica = 0) { return *stores_[replica % 2]; }

  Lease Start(const Key& track = kRobot, const std::string& holder = "a", int64_t map_content = 0);
  std::vector<std::string> PosesOf(PoseScan scan);

  void Alter(const std::string& script);
  int64_t Count(const std::string& table);
  // Makes all that has happened so far older by this much.
  void Age(std::chrono::milliseconds time);

  ScratchDir scratch_;
  const std::filesystem::path file_ = scratch_.path() / "store.db";
  std::string url_;
  std::unique_ptr<sql::Database> database_;
  std::unique_ptr<Store> stores_[2];
};

class SqliteTest : public StoreTest {};
class PostgresTest : public StoreTest {};

}  // namespace fleetlio::testing
