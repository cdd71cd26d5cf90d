// Measures a new database with fsync on: how fast it takes checkpoints of 1 MB, or how it copes with many tracks.
#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <fstream>
#include <functional>
#include <optional>
#include <random>
#include <thread>

#include "server/store/postgres/database.h"
#include "server/store/store.h"
#include "tests/server/store/cluster.h"

namespace fleetlio::testing {
namespace {

using namespace std::chrono_literals;

constexpr char kUsage[] =
    "Usage: store_bench checkpoints|tracks sqlite:PATH|postgres THREADS COUNT_EACH [POSTGRES_SETTING=VALUE]...\n";

constexpr size_t kHeadBytes = 200'000;
constexpr size_t kPieceBytes = 200'000;
constexpr uint64_t kNewPieces = 4;
constexpr uint64_t kKeptPieces = 20;
constexpr size_t kPoseBytes = 3'500;
constexpr size_t kPayloadBytes = kHeadBytes + kNewPieces * kPieceBytes + kPoseBytes;

void WriteTrack(TrackStore& tracks, int robot, int writes) {
  std::string noise(std::max(kHeadBytes, kPieceBytes) + writes, '\0');
  std::ranges::generate(noise, std::mt19937(robot));
  const Lease lease =
      tracks.StartRun({.key = {kDefaultTenant, std::to_string(robot)}, .run = "run", .holder = "bench"});
  for (int step = 0; step < writes; ++step) {
    TrackWrite write{lease,
                     noise.substr(step, 500),
                     {{0, step + 1, step, step, noise.substr(step, kPoseBytes)}},
                     {noise.substr(step, kHeadBytes)}};
    for (uint64_t piece = step * kNewPieces; piece < (step + 1) * kNewPieces; ++piece) {
      write.checkpoint.pieces[piece] = noise.substr(step, kPieceBytes);
      if (piece >= kKeptPieces) write.dropped_pieces.push_back(piece - kKeptPieces);
    }
    if (!tracks.Write(write)) throw std::runtime_error("A write was fenced out.");
  }
}

int64_t WalBytes(const std::string& url) {
  return postgres::Open(url)->Query(sql::Lane::kBulk, "SELECT (pg_current_wal_lsn() - '0/0')::BIGINT")[0][0].integer;
}

int64_t BytesWrittenByThisProcess() {
  std::ifstream counters("/proc/self/io");
  std::string name;
  int64_t value = 0;
  while (counters >> name >> value && name != "wchar:") continue;
  return value;
}

double Seconds(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

double SecondsOnThreads(int count, const std::function<void(int)>& work) {
  return Seconds([&] {
    std::vector<std::jthread> threads(count);
    for (int i = 0; i < count; ++i) threads[i] = std::jthread(work, i);
  });
}

void MeasureCheckpoints(TrackStore& tracks, int threads, int each, const std::function<int64_t()>& bytes_written) {
  const int64_t before = bytes_written();
  const double seconds = SecondsOnThreads(threads, [&](int robot) { WriteTrack(tracks, robot, each); });
  const double writes = threads * each;
  fmt::print("{:.1f} writes a second; {:.2f} bytes of PostgreSQL's WAL or SQLite's files for each byte of payload\n",
             writes / seconds, (bytes_written() - before) / (writes * kPayloadBytes));
}

// They are spread over 100 replicas, which then all leave.
void MeasureManyTracks(Store& store, int threads, int each) {
  constexpr int kReplicas = 100;
  TrackStore& tracks = store.tracks();
  const auto report = [](const char* what, double seconds) { fmt::print("{}: {:.1f} ms\n", what, 1000 * seconds); };
  const auto start = [&](int thread) {
    for (int i = thread * each; i < (thread + 1) * each; ++i) {
      const Lease lease =
          tracks.StartRun({.key = {kDefaultTenant, std::to_string(i)}, .holder = std::to_string(i % kReplicas)});
      std::ignore = tracks.Write({lease, std::string(500, 'i'), {{0, 1, 0, 0, "poses"}}, {"head", {{1, "piece"}}}});
    }
  };
  for (int i = 0; i < kReplicas; ++i) store.replicas().Heartbeat(std::to_string(i), 1h);
  report("Start and write all", SecondsOnThreads(threads, start));
  report("One replica's tokens", Seconds([&] { tracks.TokensOf("7"); }));
  report("A page of 100", Seconds([&] { tracks.List({kDefaultTenant, "5"}, 100); }));
  report("Expire none", Seconds([&] { tracks.Expire(1h, 1h); }));
  for (int i = 0; i < kReplicas; ++i) store.replicas().Leave(std::to_string(i));
  report("Expire all", Seconds([&] { tracks.Expire(0ms, 0ms); }));
  report("Delete all", Seconds([&] { tracks.Expire(0ms, 1ms); }));
}

void Measure(const std::vector<std::string>& arguments) {
  if (arguments.size() < 4 || (arguments[0] != "checkpoints" && arguments[0] != "tracks"))
    throw std::runtime_error(kUsage);
  std::vector<std::string> settings(arguments.begin() + 4, arguments.end());
  settings.emplace_back("fsync=on");
  std::optional<Cluster> cluster;
  const std::string url = arguments[1] == "postgres" ? cluster.emplace(settings).url() : arguments[1];
  const std::unique_ptr<Store> store = OpenStore(url);
  const int threads = std::stoi(arguments[2]);
  const int each = std::stoi(arguments[3]);
  if (arguments[0] == "tracks") return MeasureManyTracks(*store, threads, each);
  MeasureCheckpoints(store->tracks(), threads, each,
                     [&] { return cluster ? WalBytes(url) : BytesWrittenByThisProcess(); });
}

}  // namespace
}  // namespace fleetlio::testing

int main(int count, char** arguments) try {
  fleetlio::testing::Measure({arguments + 1, arguments + count});
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
