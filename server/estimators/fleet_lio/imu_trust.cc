#include "server/estimators/fleet_lio/imu_trust.h"

#include <algorithm>
#include <cmath>

namespace fleetlio {
namespace {

// The surprise is a correction's square over its expected value: 1 on average when the noise is right.
constexpr double kToleratedSurprise = 2;
constexpr double kMostSurprise = 12;  // so that one bad match cannot do much
constexpr double kLearningRate = 0.03;
constexpr double kMostScale = 50;

double Rescaled(double scale, const Belief& prior, const Belief& posterior, const ErrorVector& step, ErrorIndex part) {
  const double expected = (prior.covariance - posterior.covariance).diagonal().segment<3>(part).sum();
  if (expected <= 0) return scale;
  const double surprise = std::min(step.segment<3>(part).squaredNorm() / expected, kMostSurprise);
  return std::clamp(scale * std::exp(kLearningRate * (surprise - kToleratedSurprise)), 1.0, kMostScale);
}

}  // namespace

ImuNoise ImuTrust::Adjust(ImuNoise noise) const {
  noise.gyroscope *= gyroscope_scale_;
  noise.accelerometer *= accelerometer_scale_;
  return noise;
}

void ImuTrust::Learn(const Belief& prior, const Belief& posterior) {
  const ErrorVector step = posterior.state.Minus(prior.state);
  gyroscope_scale_ = Rescaled(gyroscope_scale_, prior, posterior, step, kRotation);
  accelerometer_scale_ = Rescaled(accelerometer_scale_, prior, posterior, step, kVelocity);
}

}  // namespace fleetlio
