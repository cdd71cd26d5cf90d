#include "client/cli/outputs/exports.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <bit>
#include <cerrno>
#include <cstdio>
#include <stdexcept>
#include <string>
#include <system_error>
#include <utility>

#include "client/cli/support/failure.h"
#include "client/recording/mcap_writer.h"
#include "client/recording/trajectory.h"

namespace fleetlio::cli {
namespace {

namespace fs = std::filesystem;

constexpr size_t kMaxMcapPoints = 2'000'000;  // One message that a viewer still draws smoothly.

template <typename Visit>
void ForEachBatch(recording::PointFileReader& reader, Visit visit) {
  for (std::vector<recording::Point> points = reader.Read(); !points.empty(); points = reader.Read()) visit(points);
}

// A program that reads what is written here. Unless it is finished it is killed, so that it commits nothing.
class PipedProgram {
 public:
  explicit PipedProgram(std::array<std::string, 3> words) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) throw std::system_error(errno, std::generic_category(), "Cannot make a pipe");
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, ends[0], STDIN_FILENO);
    char* const arguments[] = {words[0].data(), words[1].data(), words[2].data(), nullptr};
    const int error = posix_spawn(&pid_, arguments[0], &files, nullptr, arguments, environ);
    posix_spawn_file_actions_destroy(&files);
    close(ends[0]);
    input_ = ends[1];
    if (error == 0) return;
    close(input_);
    throw std::system_error(error, std::generic_category(), "Cannot start " + words[0]);
  }
  PipedProgram(const PipedProgram&) = delete;
  PipedProgram& operator=(const PipedProgram&) = delete;
  ~PipedProgram() {
    if (input_ >= 0 && kill(pid_, SIGKILL) == 0) Finish();
  }

  // A program that has stopped reading says why itself, and `Finish` tells.
  void Write(std::string_view bytes) {
    while (!bytes.empty() && !broken_) {
      const ssize_t written = write(input_, bytes.data(), bytes.size());
      if (written >= 0) bytes.remove_prefix(written);
      broken_ = written < 0 && errno != EINTR;
    }
  }

  // Whether it read everything and succeeded.
  bool Finish() {
    close(std::exchange(input_, -1));
    int status = -1;
    while (waitpid(pid_, &status, 0) < 0 && errno == EINTR) {
    }
    return status == 0 && !broken_;
  }

 private:
  pid_t pid_ = -1;
  int input_ = -1;
  bool broken_ = false;
};

}  // namespace

WrittenFile ExportPly(const fs::path& map) {
  const fs::path destination = fs::path(map).replace_extension(".ply");
  recording::PointFileReader reader(map);
  recording::PointFileWriter writer(destination, recording::Precision::kFloat32);
  ForEachBatch(reader, [&](const auto& points) { writer.Add(points); });
  writer.Commit();
  return {destination, reader.size(), "points"};
}

fs::path FindVdbProgram() {
  fs::path program = fs::read_symlink("/proc/self/exe").replace_filename("fleetlio-vdb");
  if (access(program.c_str(), X_OK) != 0) {
    throw Refusal(fmt::format("--export vdb needs the program {}, which is not installed.", program.string()));
  }
  return program;
}

WrittenFile ExportVdb(const fs::path& map, double voxel_size_m) {
  // Its input is three doubles and a float a point, which is how a Point begins.
  constexpr size_t kRecordBytes = 3 * sizeof(double) + sizeof(float);
  static_assert(std::endian::native == std::endian::little);
  static_assert(offsetof(recording::Point, intensity) + sizeof(float) == kRecordBytes);

  const fs::path destination = fs::path(map).replace_extension(".vdb");
  recording::PointFileReader reader(map);
  PipedProgram program({FindVdbProgram(), fs::absolute(destination), fmt::format("{}", voxel_size_m)});
  ForEachBatch(reader, [&](const auto& points) {
    std::string records;
    for (const recording::Point& point : points) records.append(reinterpret_cast<const char*>(&point), kRecordBytes);
    program.Write(records);
  });
  if (!program.Finish()) throw std::runtime_error(fmt::format("fleetlio-vdb did not write {}.", destination.string()));
  return {destination, reader.size(), "points"};
}

WrittenFile ExportMcap(const fs::path& trajectory, const fs::path& map, const fs::path& destination) {
  const std::vector<recording::StampedPose> poses = recording::ReadTum(trajectory);
  recording::WriteMcap(destination, "odom", poses, SampleMap(map, kMaxMcapPoints));
  return {destination, poses.size(), "poses"};
}

std::vector<recording::Point> SampleMap(const fs::path& map, size_t max_points) {
  recording::PointFileReader reader(map);
  std::vector<recording::Point> sample;
  uint64_t credit = 0;
  ForEachBatch(reader, [&](const auto& points) {
    for (const recording::Point& point : points) {
      credit += max_points;
      if (credit < reader.size()) continue;
      credit %= reader.size();
      sample.push_back(point);
    }
  });
  return sample;
}

}  // namespace fleetlio::cli
