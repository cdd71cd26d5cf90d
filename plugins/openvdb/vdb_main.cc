// Writes points as OpenVDB grids. A program of its own, so that the command line need not link OpenVDB.
#include "plugins/openvdb/boost_for_clang.h"

#include <fmt/core.h>
#include <openvdb/io/Archive.h>
#include <openvdb/openvdb.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <exception>
#include <fstream>
#include <stdexcept>
#include <string>
#include <string_view>

namespace fleetlio::plugin {
namespace {

constexpr std::string_view kUsage = R"(Usage: fleetlio-vdb OUTPUT.vdb VOXEL_SIZE_M < POINTS
Each point is 28 little-endian bytes: x, y and z in metres as doubles, then the intensity as a float.
Writes two grids, whose active voxels are those with points: "count" and the mean "intensity".
The voxel size is from 0.001 to 1000.
)";

// Leaves room for OpenVDB to add a node's size to an index.
constexpr double kMaxIndex = 2e9;

class BadInput : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct [[gnu::packed]] Record {
  double x, y, z;
  float intensity;
};
static_assert(sizeof(Record) == 28 && std::endian::native == std::endian::little);

double ParseVoxelSize(std::string_view text) {
  double size_m = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), size_m);
  if (error != std::errc() || end != text.end() || !(size_m >= 0.001 && size_m <= 1000)) {
    throw BadInput(fmt::format("the voxel size '{}' is not a number of metres from 0.001 to 1000", text));
  }
  return size_m;
}

// Both grids are of floats: viewers take those, and each further type is slow to compile.
openvdb::FloatGrid::Ptr MakeGrid(const std::string& name, double voxel_size_m) {
  auto grid = openvdb::FloatGrid::create();
  grid->setName(name);
  grid->setCreator("fleetlio");
  // OpenVDB centres a voxel on its index, where a cell has its corner.
  grid->transform().postScale(voxel_size_m);
  grid->transform().postTranslate(openvdb::Vec3d(voxel_size_m / 2));
  return grid;
}

openvdb::Coord VoxelOf(const Record& point, double voxel_size_m) {
  const openvdb::Vec3d index(point.x / voxel_size_m, point.y / voxel_size_m, point.z / voxel_size_m);
  if (std::max({std::abs(index.x()), std::abs(index.y()), std::abs(index.z())}) > kMaxIndex) {
    throw BadInput(fmt::format("the point ({}, {}, {}) is over {} voxels from the origin; use voxels larger than {} m",
                               +point.x, +point.y, +point.z, kMaxIndex, voxel_size_m));
  }
  return openvdb::Coord::floor(index);
}

openvdb::GridCPtrVec ReadGrids(std::FILE* input, double voxel_size_m) {
  const auto counts = MakeGrid("count", voxel_size_m);
  const auto intensities = MakeGrid("intensity", voxel_size_m);
  auto count_at = counts->getAccessor();
  auto intensity_at = intensities->getAccessor();
  uint64_t skipped = 0;
  Record point{};
  size_t size = 0;
  while ((size = std::fread(&point, 1, sizeof(point), input)) == sizeof(point)) {
    if (!std::isfinite(point.x) || !std::isfinite(point.y) || !std::isfinite(point.z)) {
      ++skipped;
      continue;
    }
    const openvdb::Coord voxel = VoxelOf(point, voxel_size_m);
    const float count = count_at.getValue(voxel) + 1;
    const double mean = intensity_at.getValue(voxel);
    const double intensity = std::isfinite(point.intensity) ? point.intensity : 0;
    count_at.setValue(voxel, count);
    intensity_at.setValue(voxel, static_cast<float>(mean + (intensity - mean) / count));
  }
  if (std::ferror(input)) throw std::runtime_error(fmt::format("cannot read the points: {}", std::strerror(errno)));
  if (size > 0) throw BadInput(fmt::format("the last point has only {} of its {} bytes", size, sizeof(point)));
  if (skipped > 0) fmt::print(stderr, "fleetlio-vdb: points left out for not being finite: {}\n", skipped);
  return {counts, intensities};
}

// What openvdb::io::File does, except that this notices a failed write.
class CheckedFile : private openvdb::io::Archive {
 public:
  void Write(const std::string& path, const openvdb::GridCPtrVec& grids) const {
    std::ofstream file(path, std::ios::binary);
    if (file) write(file, grids, /*seekable=*/true);
    if (file) file.close();
    if (!file) throw std::runtime_error(fmt::format("cannot write {}: {}", path, std::strerror(errno)));
  }
};

int Run(int argc, char** argv) {
  if (argc != 3) {
    const bool wants_help = argc == 2 && (argv[1] == std::string_view("--help") || argv[1] == std::string_view("-h"));
    fmt::print(wants_help ? stdout : stderr, kUsage);
    return wants_help ? 0 : 2;
  }
  openvdb::initialize();
  CheckedFile().Write(argv[1], ReadGrids(stdin, ParseVoxelSize(argv[2])));
  return 0;
}

}  // namespace
}  // namespace fleetlio::plugin

int main(int argc, char** argv) {
  try {
    return fleetlio::plugin::Run(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "fleetlio-vdb: %s\n", error.what());
    return dynamic_cast<const fleetlio::plugin::BadInput*>(&error) ? 2 : 1;
  }
}
