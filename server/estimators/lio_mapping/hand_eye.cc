#include "server/estimators/lio_mapping/hand_eye.h"

#include <algorithm>
#include <cmath>

#include "server/geometry/symmetric.h"

namespace fleetlio {
namespace {

constexpr int kMinPairs = 15;
// A few pairs can agree by luck, so the misfit counts as no less than this.
constexpr double kLeastRateNoiseRadps = 0.01;

}  // namespace

void HandEye::Add(const Vector3d& imu_rate, const Vector3d& lidar_rate) {
  ++count_;
  imu_sum_ += imu_rate;
  lidar_sum_ += lidar_rate;
  products_ += imu_rate * lidar_rate.transpose();
  squares_ += imu_rate.squaredNorm() + lidar_rate.squaredNorm();
}

// Kabsch's method. The two greatest singular vectors on each side fix the rotation.
std::optional<HandEye::Fit> HandEye::Solve(double max_sigma_rad) const {
  if (count_ < kMinPairs) return std::nullopt;
  const Matrix3d products = products_ - imu_sum_ * lidar_sum_.transpose() / count_;
  Matrix3d lidar_axes = Decompose(products.transpose() * products).axes;
  Matrix3d imu_axes = products * lidar_axes;
  const double second_singular_value = imu_axes.col(1).norm();
  for (Matrix3d* axes : {&lidar_axes, &imu_axes}) {
    axes->col(2).normalize();
    axes->col(1).normalize();
    axes->col(0) = axes->col(1).cross(axes->col(2));
  }
  const Matrix3d rotation = imu_axes * lidar_axes.transpose();
  const double misfit = squares_ - ((imu_sum_.squaredNorm() + lidar_sum_.squaredNorm()) / count_) -
                        (2 * rotation.cwiseProduct(products).sum());
  const double noise = std::max(kLeastRateNoiseRadps, std::sqrt(std::max(misfit, 0.0) / (3 * (count_ - 2))));
  // Noise alone gives singular values that grow with the count, so the second must also stand clear of it.
  const double signal = second_singular_value - (count_ * noise * noise);
  if (noise * noise > max_sigma_rad * max_sigma_rad * signal) return std::nullopt;
  return Fit{Quaterniond(rotation).normalized(), (imu_sum_ - rotation * lidar_sum_) / count_};
}

}  // namespace fleetlio
