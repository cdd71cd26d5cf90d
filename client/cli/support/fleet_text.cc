#include "client/cli/support/fleet_text.h"

#include <fmt/core.h>

#include <ctime>

#include "client/cli/support/pose.h"
#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

Json VectorJson(const v1::Vector3& vector) { return Json::Array({vector.x(), vector.y(), vector.z()}); }

Json TextOrNull(const std::string& text) { return text.empty() ? Json() : Json(text); }

}  // namespace

std::string NameMap(const v1::MapVersion& map) { return fmt::format("'{}' version {}", map.name(), map.version()); }

std::string FormatDate(int64_t unix_ns) {
  const std::time_t seconds = unix_ns / 1'000'000'000;
  std::tm parts{};
  char text[32];
  return {text, std::strftime(text, sizeof text, "%FT%TZ", gmtime_r(&seconds, &parts))};
}

std::string LocalizationWord(const v1::Localization& localization) {
  return EnumWord(v1::LocalizationStatus_Name(localization.status()), "LOCALIZATION_STATUS_");
}

std::string DescribeState(const v1::State& state) {
  const v1::Vector3 position = (state.has_map_from_odom() ? MapFromImu(state) : state.odom_from_imu()).translation();
  return fmt::format("({:.3f}, {:.3f}, {:.3f}) in {}, {}{}", position.x(), position.y(), position.z(),
                     state.has_map_from_odom() ? "map" : "odom", EnumWord(v1::Health_Name(state.health())),
                     state.has_localization() ? ", " + LocalizationWord(state.localization()) : "");
}

Json PoseJson(const v1::Pose& pose) {
  const v1::Vector3& t = pose.translation();
  const Eigen::Quaterniond q = RotationOf(pose);
  return Json::Array({t.x(), t.y(), t.z(), q.x(), q.y(), q.z(), q.w()});
}

Json MapVersionJson(const v1::MapVersion& map) {
  return map.name().empty() ? Json() : Json::Object({{"name", map.name()}, {"version", map.version()}});
}

Json LocalizationJson(const v1::Localization& localization) {
  if (localization.status() == v1::LOCALIZATION_STATUS_UNSPECIFIED) return {};
  return Json::Object({{"status", LocalizationWord(localization)},
                       {"reason", localization.reason()},
                       {"inlier_share", localization.inlier_share()},
                       {"residual_m", localization.residual_m()}});
}

Json StateJson(const v1::State& state) {
  return Json::Object({{"time_ns", state.time_ns()},
                       {"odom_from_imu", PoseJson(state.odom_from_imu())},
                       {"map_from_imu", state.has_map_from_odom() ? PoseJson(MapFromImu(state)) : Json()},
                       {"health", EnumWord(v1::Health_Name(state.health()))},
                       {"health_reason", state.health_reason()},
                       {"segment", state.segment()},
                       {"localization", LocalizationJson(state.localization())}});
}

Json MapJson(const v1::MapInfo& info) {
  Json::Members members = {{"name", info.map().name()},
                           {"version", info.map().version()},
                           {"map_format_version", info.format_version()},
                           {"problem", TextOrNull(info.problem())}};
  if (!info.problem().empty()) return Json::Object(members);
  members.insert(members.end(), {{"created", FormatDate(info.created_unix_ns())},
                                 {"points", info.points()},
                                 {"tiles", info.tiles()},
                                 {"stored_bytes", info.stored_bytes()},
                                 {"min", VectorJson(info.bounds().min())},
                                 {"max", VectorJson(info.bounds().max())},
                                 {"track_id", TextOrNull(info.track_id())},
                                 {"parent", MapVersionJson(info.parent())}});
  return Json::Object(members);
}

Json TrackJson(const v1::TrackInfo& info) {
  return Json::Object({{"track_id", info.track_id()},
                       {"status", EnumWord(v1::TrackStatus_Name(info.status()))},
                       {"status_reason", info.status_reason()},
                       {"estimator", info.estimator()},
                       {"map_plugin", info.map_plugin()},
                       {"localize_in", MapVersionJson(info.localize_in())},
                       {"record_map", info.record_map()},
                       {"started", FormatDate(info.started_unix_ns())},
                       {"updated", FormatDate(info.updated_unix_ns())},
                       {"poses", info.poses()},
                       {"latest", info.has_latest() ? StateJson(info.latest()) : Json()}});
}

}  // namespace fleetlio::cli
