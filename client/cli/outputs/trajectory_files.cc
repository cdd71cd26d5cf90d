#include "client/cli/outputs/trajectory_files.h"

#include <fmt/format.h>

#include <iterator>
#include <string>
#include <utility>

#include "client/cli/support/fleet_text.h"
#include "client/cli/support/pose.h"
#include "client/cli/support/text.h"
#include "client/recording/output_file.h"

namespace fleetlio::cli {
namespace {

using Covariance = Eigen::Matrix<double, 6, 6, Eigen::RowMajor>;

std::string TumRow(const v1::State& state) { return FormatStampedPose(state.time_ns(), state.odom_from_imu(), ' '); }

std::string KittiRow(const v1::State& state) {
  const Eigen::Matrix<double, 3, 4, Eigen::RowMajor> matrix = ToEigen(state.odom_from_imu()).affine();
  return fmt::format("{:.9f}", fmt::join(matrix.data(), matrix.data() + matrix.size(), " "));
}

std::string CsvHeader() {
  std::string header =
      "time,x,y,z,qx,qy,qz,qw,health,segment,vx,vy,vz,wx,wy,wz,gyro_bias_x,gyro_bias_y,gyro_bias_z,"
      "accel_bias_x,accel_bias_y,accel_bias_z,inliers,inlier_share,residual_m,iterations,overlap,weak_x,weak_y,weak_z,"
      "lidar_x,lidar_y,lidar_z,lidar_qx,lidar_qy,lidar_qz,lidar_qw,localization,map_inlier_share,map_residual_m";
  for (int i = 0; i < Covariance::SizeAtCompileTime; ++i) header += fmt::format(",cov_{}{}", i / 6, i % 6);
  return header;
}

std::string CsvRow(const v1::State& state) {
  std::string row = fmt::format("{},{},{}", FormatStampedPose(state.time_ns(), state.odom_from_imu(), ','),
                                EnumWord(v1::Health_Name(state.health())), state.segment());
  const auto add = [&row](double number, bool known = true) {
    row += ',';
    if (known) fmt::format_to(std::back_inserter(row), "{}", static_cast<float>(number));
  };
  const auto add_vector = [&add](const v1::Vector3& vector, bool known = true) {
    for (const double number : {vector.x(), vector.y(), vector.z()}) add(number, known);
  };
  add_vector(state.linear_velocity());
  add_vector(state.angular_velocity());
  add_vector(state.gyroscope_bias());
  add_vector(state.accelerometer_bias());
  const v1::MatchQuality& match = state.match();
  add(match.inliers());
  add(match.inlier_share());
  add(match.residual_m());
  add(match.iterations());
  add(match.overlap(), match.has_overlap());
  add_vector(match.weak_direction(), match.has_weak_direction());
  add_vector(state.imu_from_lidar().translation(), state.has_imu_from_lidar());
  const Eigen::Quaterniond R_imu_lidar = RotationOf(state.imu_from_lidar());
  for (const double number : R_imu_lidar.coeffs()) add(number, state.has_imu_from_lidar());
  row += ',' + (state.has_localization() ? LocalizationWord(state.localization()) : "");
  add(state.localization().inlier_share(), state.has_localization());
  add(state.localization().residual_m(), state.has_localization());
  if (state.covariance_size() != Covariance::SizeAtCompileTime) return row.append(Covariance::SizeAtCompileTime, ',');
  for (const double number : state.covariance()) add(number);
  return row;
}

void PropagateCovariance(const Covariance& jacobian, v1::State& state) {
  if (state.covariance_size() != Covariance::SizeAtCompileTime) return;
  Eigen::Map<Covariance> covariance(state.mutable_covariance()->mutable_data());
  covariance = (jacobian * covariance * jacobian.transpose()).eval();
}

class TrajectoryFile : public Output {
 public:
  TrajectoryFile(const std::filesystem::path& path, Frame frame, std::optional<v1::Pose> T_imu_base)
      : path_(path), file_(path), frame_(frame), T_imu_base_(std::move(T_imu_base)) {
    if (path.extension() == ".kitti") format_row_ = KittiRow;
    if (path.extension() == ".csv") {
      format_row_ = CsvRow;
      file_.Append(CsvHeader() + '\n');
    }
  }

  void Add(const v1::TrackResponse& response) override {
    if (!IsCorrectedState(response) || (frame_ == Frame::kMap && !response.state().has_map_from_odom())) return;
    const v1::State state = frame_ == Frame::kMap ? StateInMap(response.state()) : response.state();
    file_.Append((T_imu_base_ ? format_row_(StateOfBase(state, *T_imu_base_)) : format_row_(state)) + '\n');
    ++poses_;
  }

  WrittenFile Commit() override {
    file_.Commit();
    return {path_, poses_, "poses"};
  }

 private:
  std::filesystem::path path_;
  recording::OutputFile file_;
  Frame frame_;
  std::optional<v1::Pose> T_imu_base_;
  std::string (*format_row_)(const v1::State&) = TumRow;
  uint64_t poses_ = 0;
};

}  // namespace

std::unique_ptr<Output> OpenTrajectory(const std::filesystem::path& path, Frame frame,
                                       const std::optional<v1::Pose>& T_imu_base) {
  return std::make_unique<TrajectoryFile>(path, frame, T_imu_base);
}

std::string FormatTum(std::span<const v1::TrajectoryPose> poses) {
  std::string text;
  for (const v1::TrajectoryPose& pose : poses) text += FormatStampedPose(pose.time_ns(), pose.pose(), ' ') + '\n';
  return text;
}

v1::State StateInMap(const v1::State& state) {
  const Eigen::Matrix3d R_map_odom = RotationOf(state.map_from_odom()).toRotationMatrix();
  v1::State moved = state;
  *moved.mutable_odom_from_imu() = MapFromImu(state);
  *moved.mutable_linear_velocity() = ToMessage(R_map_odom * ToEigen(state.linear_velocity()));
  if (state.match().has_weak_direction()) {
    *moved.mutable_match()->mutable_weak_direction() = ToMessage(R_map_odom * ToEigen(state.match().weak_direction()));
  }
  Covariance jacobian = Covariance::Zero();
  jacobian.topLeftCorner<3, 3>() = jacobian.bottomRightCorner<3, 3>() = R_map_odom;
  PropagateCovariance(jacobian, moved);
  return moved;
}

v1::State StateOfBase(const v1::State& state, const v1::Pose& T_imu_base) {
  const Eigen::Isometry3d T_odom_imu = ToEigen(state.odom_from_imu());
  const Eigen::Isometry3d mount = ToEigen(T_imu_base);
  const Eigen::Vector3d lever = T_odom_imu.linear() * mount.translation();
  const Eigen::Vector3d turning = ToEigen(state.angular_velocity());

  v1::State base = state;
  *base.mutable_odom_from_imu() = ToMessage(T_odom_imu * mount);
  *base.mutable_linear_velocity() =
      ToMessage(ToEigen(state.linear_velocity()) + (T_odom_imu.linear() * turning).cross(lever));
  *base.mutable_angular_velocity() = ToMessage(mount.linear().transpose() * turning);
  Covariance jacobian = Covariance::Identity();
  for (int axis = 0; axis < 3; ++axis) jacobian.col(3 + axis).head<3>() = Eigen::Vector3d::Unit(axis).cross(lever);
  PropagateCovariance(jacobian, base);
  return base;
}

}  // namespace fleetlio::cli
