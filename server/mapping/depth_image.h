#pragma once

#include <cstdint>
#include <vector>

#include "server/mapping/observation.h"

namespace fleetlio {

// How far one sweep saw in each direction. It errs on the near side, so that it does not see through a thin pole or
// ground at a glancing angle.
class DepthImage {
 public:
  enum class Verdict { kUnknown, kSeen, kSeenThrough };

  // It says nothing of points that are farther.
  static constexpr float kReachM = 25;

  DepthImage() = default;
  // The image's frame is level, with its origin at the LiDAR.
  explicit DepthImage(const Observation& observation);

  const Pose& T_odom_image() const { return T_odom_image_; }

  Verdict Judge(const Eigen::Vector3f& point_in_image) const;

  void Serialize(Archive& archive) { archive(T_odom_image_, depths_); }

 private:
  Pose T_odom_image_;
  std::vector<uint8_t> depths_;  // 0 where unknown
};

}  // namespace fleetlio
