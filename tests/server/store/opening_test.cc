#include <fmt/core.h>

#include "tests/server/store/fixture.h"

namespace fleetlio::testing {
namespace {

void ExpectRefused(const std::string& url, const std::string& words) {
  const absl::Status status = StatusOf([&] { OpenStore(url); });
  EXPECT_TRUE(absl::IsInvalidArgument(status)) << url << ": " << status;
  EXPECT_THAT(status.ToString(), AllOf(HasSubstr(words), Not(HasSubstr("secret")))) << url;
}

TEST(TemporaryStore, IsPrivateAndWorks) {
  const std::unique_ptr<Store> store = OpenStore("");
  Publish(*store, kYard, Noise(5 << 20));
  Race(6, [&](int) { EXPECT_EQ(store->HoldMap(kYard, 0)->content->Read({})->size(), 5 << 20); });
  EXPECT_THAT(OpenStore("")->ListMaps(kYard), IsEmpty());
}

TEST_P(StoreTest, ReplicasThatStartAtOnceMigrateOnce) {
  Erase();
  Race(6, [&](int racer) { OpenStore(url_)->replicas().Heartbeat(std::to_string(racer), 1h); });
  EXPECT_EQ(OpenStore(url_)->replicas().Heartbeat("last", 1h), 6);
}

TEST_P(StoreTest, ANewerSchemaIsRefused) {
  Alter(IsPostgres() ? "UPDATE schema_version SET version = 2" : "PRAGMA user_version = 2");
  ExpectRefused(url_, "has schema 2, which needs a newer fleetlio");
  Alter(IsPostgres() ? "UPDATE schema_version SET version = 1" : "PRAGMA user_version = 1");
}

TEST_P(PostgresTest, AMistakenUrlIsRefusedWithoutItsPassword) {
  const std::string place = url_.substr(url_.find('@'));
  ExpectRefused("postgres://fleetlio:secret" + place, "password authentication failed");
  ExpectRefused("postgres://fleetlio" + place, "no password");
  ExpectRefused(url_ + "_not", "does not exist");
  ExpectRefused(url_ + "?sslmode=maybe", "sslmode");
  ExpectRefused(url_ + "?password=my&secret", "not of the form");
  for (const char* password : {"my@secret", "secret/1", "1/secret", "secret%zz"}) {
    ExpectRefused(fmt::format("postgresql://fleetlio:{}{}", password, place), "%40");
  }
  ExpectRefused("postgresql://fleetlio:secret@127.0.0.1:99999/postgres", "not of the form");
  ExpectRefused("host=127.0.0.1 password=secret", "postgresql://");
}

TEST_P(PostgresTest, AUserNeedsOnlyASchemaOfItsOwn) {
  Alter("DROP SCHEMA fleetlio CASCADE; CREATE USER modest PASSWORD 'secret'");
  const std::string url = "postgresql://modest:secret" + url_.substr(url_.find('@'));
  ExpectRefused(url, "permission denied");
  Alter("CREATE SCHEMA fleetlio AUTHORIZATION modest");
  EXPECT_EQ(Publish(*OpenStore(url), kYard, "tile"), 1);
  Alter("DROP OWNED BY modest; DROP USER modest");
}

}  // namespace
}  // namespace fleetlio::testing
