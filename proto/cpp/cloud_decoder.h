#pragma once

#include <absl/status/statusor.h>

#include <cstdint>
#include <vector>

#include "fleetlio/v1/sensors.pb.h"
#include "proto/cpp/cloud_report.h"
#include "proto/cpp/scattered_bytes.h"

namespace fleetlio::codec {

// A cloud's real returns in their original order, in metres in the `lidar` frame.
struct CloudPoints {
  std::vector<float> x;
  std::vector<float> y;
  std::vector<float> z;
  // 0 where the cloud has none.
  std::vector<float> intensity;
  // From `start_ns`. Empty unless the cloud's times are `TimeKind::kPerPoint`.
  std::vector<float> time_s;
  // Empty if the cloud has none.
  std::vector<uint16_t> ring;
  // The earliest and latest point on the stamp's clock. Without point times both are the stamp.
  int64_t start_ns = 0;
  int64_t end_ns = 0;
};

// Replaces `points`, reusing their memory. The result depends on this cloud alone. Fails with INVALID_ARGUMENT for a
// cloud that cannot be read and RESOURCE_EXHAUSTED for one beyond limits.h; an empty cloud is not a failure. The
// overrides are for raw clouds: a compact one's times were settled by its encoder.
absl::StatusOr<CloudReport> DecodeCloud(const v1::Cloud& cloud, const TimeOverrides& overrides, CloudPoints& points);

// The same, with `data` standing for `cloud.raw().data()`.
absl::StatusOr<CloudReport> DecodeCloud(const v1::Cloud& cloud, const ScatteredBytes& data,
                                        const TimeOverrides& overrides, CloudPoints& points);

}  // namespace fleetlio::codec
