#pragma once

#include <random>

#include "server/geometry/points.h"
#include "server/geometry/so3.h"

namespace fleetlio::testing {

class Dice {
 public:
  explicit Dice(uint32_t seed) : engine_(seed) {}

  double Uniform(double low, double high) { return std::uniform_real_distribution(low, high)(engine_); }
  Vector3d Vector(double reach) { return {Uniform(-reach, reach), Uniform(-reach, reach), Uniform(-reach, reach)}; }
  Pose AnyPose() { return {Exp(Vector(1.7)), Vector(3)}; }

  Points Cloud(size_t count, double reach) {
    Points points;
    for (size_t i = 0; i < count; ++i) points.Append(Vector(reach), static_cast<float>(i));
    return points;
  }

 private:
  std::mt19937 engine_;
};

// By central differences around a zero step.
template <int kOutputs, int kInputs, class Function>
Eigen::Matrix<double, kOutputs, kInputs> NumericJacobian(const Function& function, double step = 1e-6) {
  using Input = Eigen::Matrix<double, kInputs, 1>;
  Eigen::Matrix<double, kOutputs, kInputs> jacobian;
  for (int i = 0; i < kInputs; ++i) {
    jacobian.col(i) = (function(Input(step * Input::Unit(i))) - function(Input(-step * Input::Unit(i)))) / (2 * step);
  }
  return jacobian;
}

}  // namespace fleetlio::testing
