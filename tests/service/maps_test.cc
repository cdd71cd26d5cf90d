#include <csignal>
#include <limits>

#include "tests/service/harness.h"

namespace fleetlio::testing {
namespace {

using absl::StatusCode;

constexpr uintmax_t kNearlyEmptyStoreBytes = 200'000;

std::vector<uint32_t> VersionsOf(const TestServer& server, const std::string& name) {
  std::vector<uint32_t> versions;
  for (const v1::MapInfo& info : ValueOf(server.client.maps().List(name))) versions.push_back(info.map().version());
  return versions;
}

TEST(Maps, KeepEachVersionAsItWasAndNeverReuseANumber) {
  const TestStore store;
  const std::string name = "hall'; DROP TABLE maps; -- ../ø";
  const MapPoints first = RandomPoints(5000, 200, 1);
  const MapPoints second = RandomPoints(3000, 20, 2);
  {
    const TestServer server(1, store.flags());
    EXPECT_EQ(ValueOf(server.Import(name, first)).info().map().version(), 1);
    EXPECT_EQ(ValueOf(server.Import(name, second)).info().tiles(), 4);
  }
  const TestServer server(1, store.flags());
  EXPECT_TRUE(AreSamePoints(ValueOf(server.Export(name, 1)), first));
  EXPECT_TRUE(AreSamePoints(ValueOf(server.Export(name)), second));

  EXPECT_EQ(ValueOf(server.client.maps().Delete(name, 2)), 1);
  EXPECT_THAT(server.Export(name, 2).status(), FailsWith(StatusCode::kNotFound, "has no version 2, only 1"));
  ValueOf(server.Import(name, second));
  EXPECT_THAT(VersionsOf(server, name), ::testing::ElementsAre(1, 3));
  EXPECT_EQ(ValueOf(server.client.maps().Delete(name)), 2);
  EXPECT_THAT(server.client.maps().Delete(name).status(), FailsWith(StatusCode::kNotFound, "has no maps"));
}

TEST(Maps, KeepEveryPointOfATileThatIsWrittenInSeveralRounds) {
  const TestServer server;
  const MapPoints points = RandomPoints(2'200'000, 40);
  ValueOf(server.Import("dense", points));
  EXPECT_TRUE(AreSamePoints(ValueOf(server.Export("dense")), points));
  // The 40 x 40 x 4 cubes are all occupied.
  EXPECT_EQ(ValueOf(server.Export("dense", 0, 1)).size(), 6400);
  // Each of the four tiles has more points than are ever held at once.
  EXPECT_THAT(ValueOf(server.Export("dense", 0, 0.01)).size(),
              ::testing::AllOf(::testing::Gt(1 << 20), ::testing::Le(4 << 19)));
}

TEST(Maps, RefuseWhatCannotBeAMapAndSaveNothing) {
  const TestServer server;
  constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
  const auto refusal = [&](const std::string& name, const MapPoints& points) {
    return server.Import(name, points).status();
  };
  EXPECT_THAT(refusal("", {{}}), FailsWith(StatusCode::kInvalidArgument, "has 0 bytes"));
  EXPECT_THAT(refusal(std::string(129, 'x'), {{}}), FailsWith(StatusCode::kInvalidArgument, "has 129 bytes"));
  EXPECT_THAT(refusal("a\nb", {{}}), FailsWith(StatusCode::kInvalidArgument, "control characters"));
  EXPECT_THAT(refusal("a", {}), FailsWith(StatusCode::kInvalidArgument, "no points"));
  EXPECT_THAT(refusal("a", {{kNan, 0, 0}}), FailsWith(StatusCode::kInvalidArgument, "no points"));
  EXPECT_THAT(refusal("a", {{1e300, 0, 0}}), FailsWith(StatusCode::kOutOfRange, "beyond a map's reach"));
  EXPECT_THAT(refusal("a", {{4e6, 6e5, 4.9e6}}), FailsWith(StatusCode::kOutOfRange, "with z up"));
  EXPECT_THAT(refusal("a", RandomPoints(300'000, 100'000)), FailsWith(StatusCode::kOutOfRange, "Is it in metres?"));
  EXPECT_THAT(ValueOf(server.client.maps().List()), ::testing::IsEmpty());

  EXPECT_EQ(ValueOf(server.Import("a", {{kNan, 0, 0}, {}})).skipped_points(), 1);
  EXPECT_THAT(server.Export("a", 0, kNan).status(), FailsWith(StatusCode::kInvalidArgument, "resolution"));
  EXPECT_THAT(server.Export("b").status(), FailsWith(StatusCode::kNotFound, "The nearest is 'a'"));
  EXPECT_THAT(server.client.maps().Delete("").status(), FailsWith(StatusCode::kInvalidArgument, "0 bytes"));
}

TEST(Maps, AnImportThatItsClientAbandonsLeavesNothing) {
  const TestStore store;
  {
    const TestServer server(1, store.flags());
    const auto endless = [&]() -> MapPoints {
      if (store.Bytes() > 1'000'000) throw std::runtime_error("The file ends here.");
      return RandomPoints(50'000, 100);
    };
    EXPECT_THROW(server.client.maps().Import("site", endless).IgnoreError(), std::runtime_error);
  }
  EXPECT_LT(store.Bytes(), kNearlyEmptyStoreBytes);
  EXPECT_THAT(VersionsOf(TestServer(1, store.flags()), "site"), ::testing::IsEmpty());
}

TEST(Maps, AServerKilledDuringASaveLeavesTheOldVersionWhole) {
  const TestStore store;
  const MapPoints old = RandomPoints(2000, 100);
  ValueOf(TestServer(1, store.flags()).Import("site", old));

  const auto doomed = ValueOf(client::LocalServer::Start(TestServerOptions(1, store.flags())));
  const auto endless = [&] {
    if (store.Bytes() > 12'000'000) kill(doomed->pid(), SIGKILL);  // By then some tiles are committed.
    return RandomPoints(50'000, 100);
  };
  const client::Client writer = ValueOf(client::Client::Connect(doomed->address()));
  EXPECT_EQ(writer.maps().Import("site", endless).status().code(), StatusCode::kUnavailable);
  EXPECT_THAT(doomed->Stop(), FailsWith(StatusCode::kInternal, "signal 9"));
  {
    const TestServer server(1, store.flags());
    EXPECT_THAT(VersionsOf(server, "site"), ::testing::ElementsAre(1));
    EXPECT_TRUE(AreSamePoints(ValueOf(server.Export("site")), old));
  }
  EXPECT_LT(store.Bytes(), kNearlyEmptyStoreBytes);
}

TEST(Maps, AnotherServerMayDeleteAMapDuringAnExport) {
  const TestStore store;
  {
    const TestServer reader(1, store.flags());
    const TestServer deleter(1, store.flags());
    // Far more than the connection's buffers hold, so that most tiles are read after the deletion.
    const uint64_t stored = ValueOf(reader.Import("site", RandomPoints(1'500'000, 200))).info().points();
    v1::ExportMapRequest request;
    request.mutable_map()->set_name("site");
    uint64_t exported = 0;
    const auto delete_it = [&](const v1::MapInfo&) { ValueOf(deleter.client.maps().Delete("site")); };
    EXPECT_EQ(reader.client.maps().Export(request, delete_it, [&](auto some) { exported += some.size(); }),
              absl::OkStatus());
    EXPECT_EQ(exported, stored);
    EXPECT_THAT(VersionsOf(reader, "site"), ::testing::IsEmpty());
  }
  EXPECT_LT(store.Bytes(), kNearlyEmptyStoreBytes);
}

}  // namespace
}  // namespace fleetlio::testing
