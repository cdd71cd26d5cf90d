#include "server/tracker/turn_comparison.h"

#include <algorithm>
#include <numbers>

#include "server/geometry/so3.h"
#include "server/geometry/symmetric.h"

namespace fleetlio {
namespace {

constexpr double kDegreesPerRadian = 180 / std::numbers::pi;
constexpr size_t kMinTurnsForUnit = 5;
constexpr size_t kMinTurns = 12;
// A gyroscope's bias, and the noise of the LiDAR's turns, stay under these.
constexpr double kBiasRadps = 0.03;
constexpr double kLidarNoiseRadps = 0.015;
constexpr double kLidarScaleError = 0.1;
// An explanation must leave no more than this share of the misfit.
constexpr double kExplained = 0.4;
constexpr double kLeastRotationRad = 0.08;
// A swap of axes is far likelier than any other mistake, so it may fit this much worse than the best rotation.
constexpr double kSwapAllowance = 1.3;
constexpr double kSwapAllowanceRadps = 0.004;

constexpr Nanoseconds kOffsetStepNs = 10'000'000;
constexpr Nanoseconds kMaxOffsetNs = 500'000'000;
constexpr Nanoseconds kUsualOffsetNs = 100'000'000;

// The mean rates over the same intervals, each in its own sensor's frame.
struct Rates {
  Eigen::Matrix3Xd lidar;
  Eigen::Matrix3Xd gyroscope;

  size_t size() const { return lidar.cols(); }
  double Rms(const Eigen::Matrix3Xd& rates) const { return std::sqrt(rates.squaredNorm() / size()); }
  double Misfit(const Matrix3d& R_imu_lidar) const { return Rms(R_imu_lidar.lazyProduct(lidar) - gyroscope); }
};

// The rates are summed as vectors. That is near enough over one sweep, and holds whatever their unit is.
Vector3d MeanRate(ImuSpan imu, Nanoseconds from_ns, Nanoseconds to_ns) {
  const std::vector<ImuSample> samples = ImuBetween(imu, from_ns, to_ns);
  Vector3d sum = Vector3d::Zero();
  for (size_t i = 1; i < samples.size(); ++i) {
    sum += ToSeconds(samples[i].time_ns - samples[i - 1].time_ns) *
           (samples[i].angular_velocity + samples[i - 1].angular_velocity);
  }
  return sum / (2 * ToSeconds(to_ns - from_ns));
}

Rates PairRates(std::span<const LidarTurn> turns, ImuSpan imu, Nanoseconds offset_ns) {
  Rates rates{Eigen::Matrix3Xd(3, turns.size()), Eigen::Matrix3Xd(3, turns.size())};
  Eigen::Index count = 0;
  for (const auto& [from_ns, to_ns, rotation_rad] : turns) {
    if (from_ns - offset_ns < imu.front().time_ns || to_ns - offset_ns > imu.back().time_ns) continue;
    rates.lidar.col(count) = rotation_rad / ToSeconds(to_ns - from_ns);
    rates.gyroscope.col(count++) = MeanRate(imu, from_ns - offset_ns, to_ns - offset_ns);
  }
  return {rates.lidar.leftCols(count), rates.gyroscope.leftCols(count)};
}

// The orthogonal Procrustes problem. Where the rates leave the rotation open, it stays near the given one.
Matrix3d BestRotation(const Rates& rates, const Matrix3d& given) {
  Matrix3d moments = rates.gyroscope.lazyProduct(rates.lidar.transpose());
  moments += (1e-4 * moments.norm() + 1e-12) * given;
  Matrix3d from = Decompose(moments.transpose() * moments).axes;
  Matrix3d to;
  to.col(2) = (moments * from.col(2)).normalized();
  to.col(0) = (moments * from.col(1)).cross(to.col(2)).normalized();
  to.col(1) = to.col(2).cross(to.col(0));
  from.col(0) = from.col(1).cross(from.col(2));
  return to * from.transpose();
}

// The given rotation with the IMU's axes swapped in each of the 24 ways, the best fit first.
std::vector<Matrix3d> AxisSwaps(const Rates& rates, const Matrix3d& given) {
  std::vector<Matrix3d> swaps;
  const auto axis = [](int i) -> Vector3d { return (i < 3 ? 1 : -1) * Vector3d::Unit(i % 3); };
  for (int x = 0; x < 6; ++x) {
    for (int y = 0; y < 6; ++y) {
      if (x % 3 == y % 3) continue;
      Matrix3d swap;
      swap << axis(x), axis(y), axis(x).cross(axis(y));
      swaps.emplace_back(swap * given);
    }
  }
  std::ranges::stable_sort(swaps, {}, [&](const Matrix3d& swap) { return rates.Misfit(swap); });
  return swaps;
}

bool IsInDegrees(double reading, double truth_radps) {
  return reading > 2 * kBiasRadps && reading > 8 * truth_radps &&
         std::abs((reading / kDegreesPerRadian) - truth_radps) < (0.3 * truth_radps) + kLidarNoiseRadps;
}

struct Fit {
  double misfit_radps = HUGE_VAL;
  Nanoseconds offset_ns = 0;
};

// The offset at which `misfit` of the rates is least.
template <class Misfit>
Fit BestOffset(std::span<const LidarTurn> turns, ImuSpan imu, Nanoseconds max_ns, const Misfit& misfit) {
  Fit best;
  for (Nanoseconds offset_ns = -max_ns; offset_ns <= max_ns; offset_ns += kOffsetStepNs) {
    const Rates rates = PairRates(turns, imu, offset_ns);
    if (rates.size() < kMinTurns) continue;
    if (const double value = misfit(rates); value < best.misfit_radps) best = {value, offset_ns};
  }
  return best;
}

void SuggestRotation(const Rates& rates, const Matrix3d& given, Explanation& explanation) {
  const Matrix3d best = BestRotation(rates, given);
  const double allowed_radps = (kSwapAllowance * rates.Misfit(best)) + kSwapAllowanceRadps;
  const std::vector<Matrix3d> swaps = AxisSwaps(rates, given);
  explanation.R_imu_lidar = Quaterniond(rates.Misfit(swaps[0]) < allowed_radps ? swaps[0] : best).normalized();
  const Vector3d main_axis = Decompose(rates.lidar.lazyProduct(rates.lidar.transpose())).axes.col(2);
  explanation.about_one_axis = rates.Misfit(best * Exp(main_axis * std::numbers::pi / 2)) < allowed_radps;
}

}  // namespace

Explanation CompareTurns(std::span<const LidarTurn> turns, ImuSpan imu, const Quaterniond& R_imu_lidar) {
  using enum Explanation::Kind;
  const Matrix3d given = R_imu_lidar.toRotationMatrix();
  const Rates rates = PairRates(turns, imu, 0);
  if (rates.size() < kMinTurnsForUnit) return {};
  Explanation found{kNothingWrong, rates.Rms(rates.lidar), rates.Rms(rates.gyroscope), rates.Misfit(given)};
  const auto conclude = [&](Explanation::Kind kind) {
    found.kind = kind;
    return found;
  };
  if (IsInDegrees(found.gyroscope_radps, found.lidar_radps)) return conclude(kReadsTooHigh);
  if (IsInDegrees(found.lidar_radps, found.gyroscope_radps)) return conclude(kReadsTooLow);
  if (rates.size() < kMinTurns || found.misfit_radps < std::max(kBiasRadps, kLidarScaleError * found.lidar_radps)) {
    return found;
  }

  const Fit shifted = BestOffset(turns, imu, kMaxOffsetNs, [&](const Rates& at) { return at.Misfit(given); });
  const Fit turned =
      BestOffset(turns, imu, kUsualOffsetNs, [&](const Rates& at) { return at.Misfit(BestRotation(at, given)); });
  const double explained_radps = kExplained * found.misfit_radps;
  if (shifted.misfit_radps < std::min(explained_radps, turned.misfit_radps / kExplained)) {
    found.offset_ns = shifted.offset_ns;
    return conclude(kTimeOffset);
  }
  if (turned.misfit_radps < explained_radps) {
    SuggestRotation(PairRates(turns, imu, turned.offset_ns), given, found);
    return conclude(found.R_imu_lidar.angularDistance(R_imu_lidar) > kLeastRotationRad ? kRotation : kNothingWrong);
  }
  return conclude(found.misfit_radps > std::max(3 * kBiasRadps, found.lidar_radps / 2) ? kUnexplained : kNothingWrong);
}

}  // namespace fleetlio
