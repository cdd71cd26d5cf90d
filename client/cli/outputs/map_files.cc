#include "client/cli/outputs/map_files.h"

#include <absl/container/flat_hash_set.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <bit>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <system_error>
#include <vector>

#include "client/cli/support/failure.h"
#include "client/cpp/map_point.h"
#include "client/recording/point_file.h"

namespace fleetlio::cli {
namespace {

using recording::Point;

class MapFile : public Output {
 public:
  explicit MapFile(const std::filesystem::path& path) : path_(path), writer_(path, recording::Precision::kFloat32) {}

  void Add(const v1::TrackResponse& response) override {
    if (!response.has_map_delta()) return;
    for (const auto& [x, y, z, intensity] : ValueOrThrow(client::AddedPoints(response.map_delta()))) {
      Write({x, y, z, intensity});
    }
  }

  WrittenFile Commit() override {
    writer_.Commit();
    return {path_, points_, "points"};
  }

 protected:
  void Write(const Point& point) {
    writer_.Add({&point, 1});
    ++points_;
  }

 private:
  std::filesystem::path path_;
  recording::PointFileWriter writer_;
  uint64_t points_ = 0;
};

// As it will be in the map file, so that rounding cannot move it into another cube later.
struct StoredPoint {
  float x, y, z, intensity;
};

// Points in a file without a name, which the system removes however this process ends.
class Spill {
 public:
  explicit Spill(const std::filesystem::path& directory) {
    std::string name = directory / ".spill-XXXXXX";
    const int descriptor = mkostemp(name.data(), O_CLOEXEC);
    Check(descriptor >= 0 && unlink(name.c_str()) == 0);
    file_.reset(fdopen(descriptor, "w+b"));
    Check(file_ != nullptr);
  }

  void Append(const StoredPoint& point) { Check(fwrite_unlocked(&point, sizeof point, 1, file_.get()) == 1); }

  // Ends the spill, and frees its space.
  template <typename Visit>
  void Drain(Visit visit) {
    Check(std::fseek(file_.get(), 0, SEEK_SET) == 0);
    for (StoredPoint point{}; fread_unlocked(&point, sizeof point, 1, file_.get()) == 1;) visit(point);
    Check(std::ferror(file_.get()) == 0);
    file_.reset();
  }

 private:
  struct Close {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  static void Check(bool succeeded) {
    if (!succeeded) throw std::system_error(errno, std::generic_category(), "Cannot keep the dense map's points");
  }

  std::unique_ptr<std::FILE, Close> file_;
};

// A cube always goes to the same spill, so the spills can be thinned one at a time in a small share of the memory.
class DenseMapFile : public MapFile {
 public:
  DenseMapFile(const std::filesystem::path& path, double resolution_m) : MapFile(path), resolution_m_(resolution_m) {
    for (size_t i = 0; i < kSpills; ++i) spills_.emplace_back(path.parent_path());
  }

  void Add(const v1::TrackResponse& response) override {
    if (!response.has_registered_sweep()) return;
    for (const auto& [x, y, z, intensity] : ValueOrThrow(client::PointsOf(response.registered_sweep().points()))) {
      const StoredPoint point{static_cast<float>(x), static_cast<float>(y), static_cast<float>(z), intensity};
      const Cube cube = CubeOf(point);
      if (seen_.size() == kRecentCubes) seen_.clear();
      if (seen_.insert(cube).second) spills_[SpillOf(cube)].Append(point);
    }
  }

  WrittenFile Commit() override {
    for (Spill& spill : spills_) {
      seen_.clear();
      spill.Drain([&](const StoredPoint& point) {
        if (seen_.insert(CubeOf(point)).second) Write({point.x, point.y, point.z, point.intensity});
      });
    }
    return MapFile::Commit();
  }

 private:
  using Cube = std::array<int32_t, 3>;

  static constexpr size_t kSpills = 128;
  static constexpr size_t kRecentCubes = 900'000;  // Spares the disk most repeats, in a table of 13 MB.

  Cube CubeOf(const StoredPoint& point) const {
    const auto index = [this](double coordinate) {
      return static_cast<int32_t>(std::llrint(std::floor(coordinate / resolution_m_)));
    };
    return {index(point.x), index(point.y), index(point.z)};
  }

  // Abseil's hash differs from run to run, and the file must not.
  static size_t SpillOf(const Cube& cube) {
    const auto [x, y, z] = std::bit_cast<std::array<uint32_t, 3>>(cube);
    return (x + 11 * y + 37 * z) % kSpills;
  }

  double resolution_m_;
  absl::flat_hash_set<Cube> seen_;
  std::vector<Spill> spills_;
};

}  // namespace

std::unique_ptr<Output> OpenMap(const std::filesystem::path& path) { return std::make_unique<MapFile>(path); }

std::unique_ptr<Output> OpenDenseMap(const std::filesystem::path& path, double resolution_m) {
  return std::make_unique<DenseMapFile>(path, resolution_m);
}

}  // namespace fleetlio::cli
