#include "proto/cpp/packed_points.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>

#include "proto/cpp/limits.h"
#include "proto/cpp/number_columns.h"

namespace fleetlio::codec {
namespace {

constexpr double kFinestStepM = 1.0 / 1024;
constexpr double kCoarsestStepM = 32;
// Keeps the usual intensities, whole numbers up to 255, as they are.
constexpr int kStepsInMeanIntensity = 128;
constexpr size_t kColumns = 4;

// In steps from the frame's origin. Doubles, since a frame may be as large as the Earth.
struct GridPoint {
  std::array<double, 3> at;
  float intensity;
};

std::vector<GridPoint> SnapToGrid(const v1::PointSet& points, double step_m) {
  // Halves always go up, so that every cell of the grid is alike.
  const auto snap = [&](double origin, float offset) { return std::floor(((origin + offset) / step_m) + 0.5); };
  const v1::Vector3& origin = points.origin();
  const int count = std::min({points.x_size(), points.y_size(), points.z_size()});
  std::vector<GridPoint> grid;
  grid.reserve(count);
  for (int i = 0; i < count; ++i) {
    const std::array at{snap(origin.x(), points.x(i)), snap(origin.y(), points.y(i)), snap(origin.z(), points.z(i))};
    const float intensity = i < points.intensity_size() ? points.intensity(i) : 0;
    if (std::isfinite(at[0] + at[1] + at[2])) grid.push_back({at, std::isfinite(intensity) ? intensity : 0});
  }
  return grid;
}

// In this order the first column hardly changes, and in a dense set the second does not either.
void SortAndMerge(std::vector<GridPoint>& grid) {
  std::ranges::sort(grid, [](const GridPoint& a, const GridPoint& b) {
    return std::tie(a.at[0], a.at[1], a.at[2], b.intensity) < std::tie(b.at[0], b.at[1], b.at[2], a.intensity);
  });
  grid.erase(std::ranges::unique(grid, {}, &GridPoint::at).begin(), grid.end());
}

std::array<double, 3> Middle(const std::vector<GridPoint>& grid) {
  std::array<double, 3> middle{};
  for (size_t axis = 0; axis < 3 && !grid.empty(); ++axis) {
    const auto [low, high] = std::ranges::minmax(grid, {}, [&](const GridPoint& point) { return point.at[axis]; });
    middle[axis] = std::floor((low.at[axis] / 2) + (high.at[axis] / 2));
  }
  return middle;
}

bool IsGridStep(double step_m) { return step_m >= kFinestStepM && step_m <= kCoarsestStepM; }

absl::Status CheckHeader(const v1::PackedPoints& packed) {
  if (packed.count() > kMaxCloudPoints) {
    return absl::ResourceExhaustedError(
        fmt::format("There are {} packed points; the limit is {}.", packed.count(), kMaxCloudPoints));
  }
  const v1::Vector3& origin = packed.origin();
  if (std::isfinite(origin.x() + origin.y() + origin.z()) && (packed.count() == 0 || IsGridStep(packed.step_m())) &&
      std::abs(packed.intensity_step()) <= kLargestIntensityStep) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      fmt::format("The packed points' origin ({}, {}, {}), step ({} m) or intensity step ({}) is out of range.",
                  origin.x(), origin.y(), origin.z(), packed.step_m(), packed.intensity_step()));
}

void Scale(std::span<const int32_t> numbers, double step, google::protobuf::RepeatedField<float>& values) {
  values.Resize(static_cast<int>(numbers.size()), 0);
  std::ranges::transform(numbers, values.begin(), [&](int32_t number) { return static_cast<float>(step * number); });
}

}  // namespace

absl::Status CheckDeltaResolution(double resolution_m) {
  if (resolution_m == 0 || IsGridStep(resolution_m)) return absl::OkStatus();
  return absl::InvalidArgumentError(
      fmt::format("The map deltas' resolution is {} m. It must be from {} (1/1024) to {} m, or 0 for unpacked deltas.",
                  resolution_m, kFinestStepM, kCoarsestStepM));
}

v1::PackedPoints Pack(const v1::PointSet& points, double resolution_m) {
  std::vector<GridPoint> grid = SnapToGrid(points, resolution_m);
  SortAndMerge(grid);
  const std::array<double, 3> middle = Middle(grid);
  std::erase_if(grid, [&](const GridPoint& point) {
    const auto distance = [&](size_t axis) { return std::abs(point.at[axis] - middle[axis]); };
    return std::max({distance(0), distance(1), distance(2)}) > kLargestNumber;
  });

  const std::span intensities(points.intensity().data(), points.intensity_size());
  const float intensity_step = IntensityStep(intensities, kStepsInMeanIntensity);
  NumberColumns columns(kColumns, grid.size());
  for (size_t i = 0; i < grid.size(); ++i) {
    for (size_t axis = 0; axis < 3; ++axis) columns[axis][i] = static_cast<int32_t>(grid[i].at[axis] - middle[axis]);
    if (intensity_step > 0) columns[3][i] = NearestNumber(grid[i].intensity / intensity_step);
  }
  v1::PackedPoints packed;
  packed.set_step_m(resolution_m);
  packed.mutable_origin()->set_x(middle[0] * resolution_m);
  packed.mutable_origin()->set_y(middle[1] * resolution_m);
  packed.mutable_origin()->set_z(middle[2] * resolution_m);
  packed.set_count(grid.size());
  packed.set_intensity_step(intensity_step);
  packed.set_data(columns.Compress());
  return packed;
}

absl::StatusOr<v1::PointSet> Unpack(const v1::PackedPoints& packed) {
  if (absl::Status status = CheckHeader(packed); !status.ok()) return status;
  const absl::StatusOr<NumberColumns> columns = NumberColumns::Decompress(packed.data(), kColumns, packed.count());
  if (!columns.ok()) return columns.status();
  v1::PointSet points;
  *points.mutable_origin() = packed.origin();
  Scale((*columns)[0], packed.step_m(), *points.mutable_x());
  Scale((*columns)[1], packed.step_m(), *points.mutable_y());
  Scale((*columns)[2], packed.step_m(), *points.mutable_z());
  Scale((*columns)[3], packed.intensity_step(), *points.mutable_intensity());
  return points;
}

}  // namespace fleetlio::codec
