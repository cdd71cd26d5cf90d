#include "client/cpp/map_point.h"

#include <cmath>

#include "proto/cpp/packed_points.h"

namespace fleetlio::client {

absl::StatusOr<std::vector<MapPoint>> PointsOf(const v1::PointSet& set) {
  const int count = set.x_size();
  if (set.y_size() != count || set.z_size() != count || (!set.intensity().empty() && set.intensity_size() != count)) {
    return absl::DataLossError("The points' lists differ in length.");
  }
  const v1::Vector3& origin = set.origin();
  std::vector<MapPoint> points(count);
  for (int i = 0; i < count; ++i) {
    points[i] = {origin.x() + set.x(i), origin.y() + set.y(i), origin.z() + set.z(i),
                 set.intensity().empty() ? 0 : set.intensity(i)};
    if (!std::isfinite(points[i].x + points[i].y + points[i].z)) return absl::DataLossError("A point is not finite.");
  }
  return points;
}

absl::StatusOr<std::vector<MapPoint>> AddedPoints(const v1::MapDelta& delta) {
  if (!delta.has_packed_added()) return PointsOf(delta.added());
  const absl::StatusOr<v1::PointSet> unpacked = codec::Unpack(delta.packed_added());
  return unpacked.ok() ? PointsOf(*unpacked) : absl::DataLossError(unpacked.status().message());
}

}  // namespace fleetlio::client
