#include "server/mapping/mapper.h"

#include <fmt/core.h>

#include "server/mapping/localizer.h"
#include "server/mapping/recorder.h"

namespace fleetlio {
namespace {

constexpr double kQuaternionTolerance = 0.01;

void ReportStatus(const Localization& now, Nanoseconds time_ns, DiagnosticLog& log) {
  const auto report = [&](std::string_view code, Severity severity, std::string_view what) {
    log.Report(code, severity, fmt::format("At {:.3f} s: {}", ToSeconds(time_ns), what));
  };
  switch (now.status) {
    case LocalizationStatus::kSearching:
      return;
    case LocalizationStatus::kAmbiguous:
      return report("localization_ambiguous", Severity::kWarning, now.reason);
    case LocalizationStatus::kNotFound:
      return report("localization_not_found", Severity::kWarning, now.reason);
    case LocalizationStatus::kLocalized:
      return report("localized", Severity::kInfo,
                    fmt::format("Found in the map, where {:.2f} of the upright points agree.", now.inlier_fraction));
    case LocalizationStatus::kOutsideMap:
      return report("outside_map", Severity::kWarning, now.reason);
    case LocalizationStatus::kLost:
      return report("localization_lost", Severity::kWarning, now.reason);
  }
}

}  // namespace

absl::StatusOr<std::unique_ptr<Mapper>> Mapper::Create(const MappingConfig& config, const MappingOptions& options,
                                                       DiagnosticLog& log) {
  std::unique_ptr<Mapper> mapper(new Mapper(config, options, log));
  if (config.hint) {
    if (absl::Status status = mapper->AddHint(*config.hint); !status.ok()) return status;
  }
  return mapper;
}

Mapper::Mapper(const MappingConfig& config, const MappingOptions& options, DiagnosticLog& log) : log_(&log) {
  if (config.site) localizer_ = std::make_unique<Localizer>(options, config.site);
  if (config.record) recorder_ = std::make_unique<Recorder>(options, config.site, log);
}

Mapper::~Mapper() = default;

absl::Status Mapper::AddHint(PoseHint hint) {
  if (!localizer_) return absl::InvalidArgumentError("a pose hint needs a map to localise in");
  auto& [rotation, position] = hint.T_map_imu;
  if (!(position.array().abs() <= kMaxMapCoordinateM).all()) {
    return absl::InvalidArgumentError(fmt::format("a pose hint must be within {} m of the origin, not at ({}, {}, {})",
                                                  kMaxMapCoordinateM, position.x(), position.y(), position.z()));
  }
  if (!(std::abs(rotation.norm() - 1) < kQuaternionTolerance)) {
    return absl::InvalidArgumentError(
        fmt::format("a pose hint's quaternion must have length 1, not {}", rotation.norm()));
  }
  if (!(hint.radius_m >= 0)) {
    return absl::InvalidArgumentError(fmt::format("a pose hint's radius must be 0 or more, not {}", hint.radius_m));
  }
  rotation.normalize();
  localizer_->Hint(hint);
  return absl::OkStatus();
}

std::optional<MapMoved> Mapper::Observe(const Observation& observation) {
  time_ns_ = observation.sweep.end_ns;
  const bool moved = recorder_ && recorder_->Observe(observation);
  return localizer_ ? Localize(observation) : MovedByLoop(moved);
}

void Mapper::Note(Nanoseconds time_ns, const Pose& T_odom_imu) {
  if (recorder_) recorder_->Note(time_ns, T_odom_imu);
}

std::optional<MapMoved> Mapper::Finish() { return MovedByLoop(recorder_ && recorder_->Finish()); }

std::optional<Pose> Mapper::T_map_odom() const {
  if (localizer_) return localizer_->fix() != nullptr ? std::optional(localizer_->fix()->T_map_odom()) : std::nullopt;
  return recorder_ ? std::optional(recorder_->T_map_odom()) : std::nullopt;
}

std::optional<Localization> Mapper::localization() const {
  return localizer_ ? std::optional(localizer_->localization()) : std::nullopt;
}

absl::Status Mapper::WriteMap(TileSink& sink) const {
  return recorder_ ? recorder_->Write(sink) : absl::FailedPreconditionError("the track did not record a map");
}

std::vector<MapPose> Mapper::Trajectory() const { return recorder_ ? recorder_->Trajectory() : std::vector<MapPose>(); }

void Mapper::Serialize(Archive& archive) {
  archive(time_ns_);
  if (localizer_) archive(*localizer_);
  if (recorder_) archive(*recorder_);
}

std::optional<MapMoved> Mapper::Localize(const Observation& observation) {
  const LocalizationStatus before = localizer_->localization().status;
  const Localizer::Step step = localizer_->Observe(observation);
  if (localizer_->localization().status != before) ReportStatus(localizer_->localization(), time_ns_, *log_);
  if (step == Localizer::Step::kNothing) return std::nullopt;
  const Fix& fix = *localizer_->fix();
  if (recorder_ && !fix.fit.evidence.weak_direction) recorder_->Anchor(fix.T_map_odom());
  if (step == Localizer::Step::kCorrected) return std::nullopt;
  return MapMoved{time_ns_, MapMoved::Cause::kLocalized, fix.T_map_odom()};
}

// In a site's map, the live pose follows that map and not the track's own loops.
std::optional<MapMoved> Mapper::MovedByLoop(bool moved) const {
  if (!moved || localizer_) return std::nullopt;
  return MapMoved{time_ns_, MapMoved::Cause::kLoopClosed, recorder_->T_map_odom()};
}

}  // namespace fleetlio
