#include "server/tracker/mounting.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>

#include "server/base/text.h"

namespace fleetlio {
namespace {

constexpr double kMaxLeverM = 100;
// A quaternion typed with two decimals is this far from unit length.
constexpr double kMaxNormError = 0.02;
constexpr size_t kEnoughPoints = 100;
constexpr size_t kLongestFrameId = 256;

struct FactoryMounting {
  std::string_view name;
  std::array<double, 3> translation_m{};
  bool half_turn = false;  // about z
};

// In the order of `Preset`. Ouster's units differ by up to a centimetre with age; these are its SDK's defaults.
constexpr FactoryMounting kPresets[] = {{"auto"},
                                        {"none"},
                                        {"livox-avia", {0.04165, 0.02326, -0.02840}},
                                        {"livox-mid-360", {-0.01100, -0.02329, 0.04412}},
                                        {"livox-horizon", {0.05512, 0.02226, -0.02970}},
                                        {"ouster-sensor", {-0.006253, 0.011775, -0.007645}},
                                        {"ouster-lidar", {-0.006253, 0.011775, 0.028535}, true},
                                        {"unitree", {0.007698, 0.014655, -0.006670}}};

// Without its namespace, in lower case.
std::string BareName(std::string_view frame_id) {
  std::string name(frame_id.substr(frame_id.rfind('/') + 1, kLongestFrameId));
  for (char& letter : name) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return name;
}

// The models write the same messages, but see 360 x 59, 70 x 77 and 82 x 25 degrees.
Preset LivoxByFieldOfView(const Points& points) {
  size_t behind = 0;
  size_t wide = 0;
  size_t steep = 0;
  for (size_t i = 0; i < points.size(); ++i) {
    behind += points.x[i] < 0 ? 1 : 0;
    wide += std::abs(points.y[i]) > points.x[i] ? 1 : 0;
    steep += std::abs(points.z[i]) > 0.36F * points.x[i] ? 1 : 0;
  }
  const size_t few = points.size() / 100;
  if (behind > few) return Preset::kMid360;
  if (wide > few) return Preset::kNone;
  return steep > few ? Preset::kAvia : Preset::kHorizon;
}

}  // namespace

absl::StatusOr<std::vector<LidarConfig>> CheckLidars(std::vector<LidarConfig> lidars) {
  if (lidars.empty()) lidars.emplace_back();
  if (lidars.size() > kMaxLidars) {
    return absl::InvalidArgumentError(fmt::format("a track has at most {} LiDARs, not {}", kMaxLidars, lidars.size()));
  }
  for (auto& [name, T_imu_lidar] : lidars) {
    if (std::ranges::count(lidars, name, &LidarConfig::name) > 1) {
      return absl::InvalidArgumentError(fmt::format("two LiDARs have the name {}", Quoted(name)));
    }
    if (!T_imu_lidar) continue;
    if (!(std::abs(T_imu_lidar->rotation.norm() - 1) < kMaxNormError && T_imu_lidar->translation.norm() < kMaxLeverM)) {
      return absl::InvalidArgumentError(fmt::format(
          "the extrinsic of the LiDAR {} must be \"x y z qx qy qz qw\" with a translation under {} m and a quaternion "
          "of length 1, but their lengths are {:.4g} and {:.4g}",
          Quoted(name), kMaxLeverM, T_imu_lidar->translation.norm(), T_imu_lidar->rotation.norm()));
    }
    T_imu_lidar->rotation.normalize();
  }
  return lidars;
}

std::string FormatExtrinsic(const Pose& T_imu_lidar) {
  const auto& [q, t] = T_imu_lidar;
  const double sign = q.w() < 0 ? -1 : 1;
  std::string text;
  for (const double value : {t.x(), t.y(), t.z(), sign * q.x(), sign * q.y(), sign * q.z(), sign * q.w()}) {
    // Adding zero takes the sign off a negative zero.
    text += fmt::format("{}{:g}", text.empty() ? "" : " ", (std::round(value * 1e5) / 1e5) + 0.0);
  }
  return text;
}

void DeclarePreset(OptionTable& table, Preset& preset) {
  std::vector<std::string> names;
  for (const FactoryMounting& mounting : kPresets) names.emplace_back(mounting.name);
  table.AddChoice("lidar.preset", preset, names,
                  "The factory extrinsic to use for a single LiDAR and its built-in IMU when the track gives none.");
}

Mounting::Mounting(const std::vector<LidarConfig>& lidars, Preset preset, DiagnosticLog& log)
    : preset_(preset), log_(&log), T_imu_lidar_(lidars.front().T_imu_lidar) {
  if (lidars.size() == 1) return;
  T_imu_lidar_ = T_imu_lidar_.value_or(Pose{});
  for (const LidarConfig& lidar : lidars) {
    if (!lidar.T_imu_lidar) ReportIdentity("LiDAR " + Quoted(lidar.name));
  }
}

void Mounting::NoteImu(std::string_view frame_id) {
  if (!imu_frame_) imu_frame_ = BareName(frame_id);
}

void Mounting::NoteCloud(const CloudHints& hints) {
  if (lidar_frame_) return;
  lidar_frame_ = BareName(hints.frame_id);
  const auto has = [&](std::string_view field) { return std::ranges::count(hints.field_names, field) > 0; };
  maker_ = has("tag") && has("line") ? Maker::kLivox : MakerOf(*lidar_frame_);
}

Pose Mounting::Settle(const Points& points) {
  if (T_imu_lidar_ || points.size() < kEnoughPoints) return T_imu_lidar_.value_or(Pose{});
  const Preset preset = preset_ == Preset::kAuto ? Recognise(points) : preset_;
  const auto& [name, translation_m, half_turn] = kPresets[static_cast<int>(preset)];
  T_imu_lidar_ = {half_turn ? Quaterniond(0, 0, 0, 1) : Quaterniond::Identity(), Vector3d(translation_m.data())};
  if (preset == Preset::kNone) {
    ReportIdentity("LiDAR");
  } else {
    log_->Report("extrinsic_preset", Severity::kInfo,
                 fmt::format("Using the factory extrinsic of {} and its built-in IMU, \"{}\". To change that, give "
                             "--extrinsic or set lidar.preset.",
                             name, FormatExtrinsic(*T_imu_lidar_)));
  }
  return *T_imu_lidar_;
}

Mounting::Maker Mounting::MakerOf(std::string_view frame_id) {
  if (frame_id.starts_with("livox")) return Maker::kLivox;
  if (frame_id.starts_with("os_") || frame_id.starts_with("os1_")) return Maker::kOuster;
  return frame_id.starts_with("unilidar") ? Maker::kUnitree : Maker::kUnknown;
}

Preset Mounting::Recognise(const Points& points) const {
  const bool is_built_in = imu_frame_->empty() || imu_frame_ == lidar_frame_ || MakerOf(*imu_frame_) == maker_;
  if (!is_built_in) return Preset::kNone;
  if (maker_ == Maker::kLivox) return LivoxByFieldOfView(points);
  if (maker_ == Maker::kOuster && lidar_frame_->ends_with("_lidar")) return Preset::kOusterLidar;
  if (maker_ == Maker::kOuster && lidar_frame_->ends_with("_sensor")) return Preset::kOusterSensor;
  return maker_ == Maker::kUnitree ? Preset::kUnitree : Preset::kNone;
}

void Mounting::ReportIdentity(std::string_view lidar) {
  log_->Report("extrinsic_assumed", Severity::kWarning,
               fmt::format("The mounting of the {} is not known, so it is taken to have the IMU's position and axes. "
                           "If it has not, give --extrinsic \"x y z qx qy qz qw\".",
                           lidar));
}

}  // namespace fleetlio
