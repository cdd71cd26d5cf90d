#include "client/cli/support/pose.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <vector>

#include "client/cli/support/failure.h"
#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

constexpr double kRoundingTolerance = 0.02;  // Lets through a rotation written with two decimals.

std::vector<double> ParseNumbers(std::string_view text) {
  constexpr std::string_view kSeparators = " \t\r\n,;[]()";
  std::vector<double> numbers;
  for (size_t at = 0; (at = text.find_first_not_of(kSeparators, at)) != std::string_view::npos;) {
    const std::string_view word = text.substr(at, text.find_first_of(kSeparators, at) - at);
    at += word.size();
    const char* const end = word.data() + word.size();
    double number = 0;
    const auto [parsed_to, error] = std::from_chars(word.data() + (word.starts_with('+') ? 1 : 0), end, number);
    if (error != std::errc() || parsed_to != end || !std::isfinite(number)) {
      throw Refusal(fmt::format("'{}' is not a finite number.", word));
    }
    numbers.push_back(number);
  }
  return numbers;
}

v1::Pose MakePose(const Eigen::Vector3d& translation, const Eigen::Quaterniond& rotation) {
  const Eigen::Quaterniond unit = rotation.normalized();
  v1::Pose pose;
  *pose.mutable_translation() = ToMessage(translation);
  pose.mutable_rotation()->set_x(unit.x());
  pose.mutable_rotation()->set_y(unit.y());
  pose.mutable_rotation()->set_z(unit.z());
  pose.mutable_rotation()->set_w(unit.w());
  return pose;
}

v1::Pose PoseFromQuaternion(const std::vector<double>& numbers) {
  const Eigen::Quaterniond rotation(&numbers[3]);
  if (std::abs(rotation.norm() - 1) > kRoundingTolerance) {
    throw Refusal(fmt::format("The quaternion has length {:.4g}, not 1, so it is not a rotation.", rotation.norm()));
  }
  return MakePose(Eigen::Vector3d(numbers.data()), rotation);
}

v1::Pose PoseFromMatrix(const std::vector<double>& numbers) {
  const Eigen::Matrix<double, 3, 4, Eigen::RowMajor> matrix(numbers.data());
  const Eigen::Matrix3d rotation = matrix.leftCols<3>();
  if (numbers.size() == 16 && Eigen::Vector4d(&numbers[12]) != Eigen::Vector4d::UnitW()) {
    throw Refusal("The last row of the matrix is not 0 0 0 1. Write it row by row.");
  }
  if (!(rotation.transpose() * rotation).isIdentity(kRoundingTolerance)) {
    throw Refusal("The matrix stretches or shears, so it is not a rotation.");
  }
  if (rotation.determinant() < 0) throw Refusal("The matrix mirrors an axis, so it is not a rotation.");
  return MakePose(matrix.col(3), Eigen::Quaterniond(rotation));
}

}  // namespace

Eigen::Vector3d ToEigen(const v1::Vector3& vector) { return {vector.x(), vector.y(), vector.z()}; }

Eigen::Quaterniond RotationOf(const v1::Pose& pose) {
  const v1::Quaternion& q = pose.rotation();
  return pose.has_rotation() ? Eigen::Quaterniond(q.w(), q.x(), q.y(), q.z()) : Eigen::Quaterniond::Identity();
}

Eigen::Isometry3d ToEigen(const v1::Pose& pose) {
  return Eigen::Translation3d(ToEigen(pose.translation())) * RotationOf(pose);
}

v1::Vector3 ToMessage(const Eigen::Vector3d& vector) {
  v1::Vector3 message;
  message.set_x(vector.x());
  message.set_y(vector.y());
  message.set_z(vector.z());
  return message;
}

v1::Pose ToMessage(const Eigen::Isometry3d& pose) {
  return MakePose(pose.translation(), Eigen::Quaterniond(pose.linear()));
}

v1::Pose MapFromImu(const v1::State& state) {
  // By way of a matrix, the quaternion's sign could change from one pose to the next.
  const Eigen::Quaterniond rotation = RotationOf(state.map_from_odom()) * RotationOf(state.odom_from_imu());
  return MakePose(ToEigen(state.map_from_odom()) * ToEigen(state.odom_from_imu().translation()), rotation);
}

v1::Pose ParsePose(std::string_view flag, std::string_view text) {
  try {
    const std::vector<double> numbers = ParseNumbers(text);
    if (numbers.size() == 7) return PoseFromQuaternion(numbers);
    if (numbers.size() == 12 || numbers.size() == 16) return PoseFromMatrix(numbers);
    throw Refusal(fmt::format("Expected 7 numbers in quotes, or the 12 or 16 of a matrix, not {}.", numbers.size()));
  } catch (const Refusal& refusal) {
    throw Refusal(fmt::format(R"({} "{}": {} The form is "x y z qx qy qz qw".)", flag, text, refusal.what()));
  }
}

std::string FormatPose(const v1::Pose& pose) {
  Eigen::Array<double, 7, 1> numbers;
  numbers << ToEigen(pose.translation()), RotationOf(pose).coeffs();
  numbers = (numbers * 1e6).round() / 1e6 + 0.0;  // Adding zero turns -0 into 0.
  return fmt::format("{:.9g}", fmt::join(numbers.begin(), numbers.end(), " "));
}

std::string FormatStampedPose(int64_t time_ns, const v1::Pose& pose, char separator) {
  const v1::Vector3& p = pose.translation();
  const Eigen::Quaterniond q = RotationOf(pose);
  std::string row = fmt::format("{} {:.6f} {:.6f} {:.6f} {:.9f} {:.9f} {:.9f} {:.9f}", FormatStamp(time_ns), p.x(),
                                p.y(), p.z(), q.x(), q.y(), q.z(), q.w());
  std::ranges::replace(row, ' ', separator);
  return row;
}

}  // namespace fleetlio::cli
