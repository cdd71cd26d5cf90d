#include "client/cli/track_setup.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "client/cli/support/pose.h"
#include "client/cli/support/text.h"
#include "client/recording/config.h"
#include "client/recording/text/numbers.h"

namespace fleetlio::cli {
namespace {

void MountFrom(std::string_view code, std::string_view source, const v1::Pose& T_imu_lidar, v1::Lidar& lidar,
               Diagnostics& diagnostics) {
  *lidar.mutable_imu_from_lidar() = T_imu_lidar;
  diagnostics.Count(
      v1::SEVERITY_INFO, code,
      fmt::format("The extrinsic of {} comes from {}: {}.", lidar.name(), source, FormatPose(T_imu_lidar)));
}

// `words` are in the order of the enum's values. Any other word gives the first.
template <typename Enum>
Enum ChoiceOf(std::string_view word, std::initializer_list<std::string_view> words) {
  const auto found = std::ranges::find(words, word);
  return static_cast<Enum>(found == words.end() ? 0 : found - words.begin());
}

}  // namespace

v1::StartTrack ChooseTracking(const RunArguments& arguments) {
  std::map<std::string, std::string> options;
  if (!arguments.config.empty()) options = recording::ReadConfig(arguments.config);
  for (const std::string& setting : arguments.settings) {
    const size_t equals = setting.find('=');
    if (equals == std::string::npos) throw Refusal(fmt::format("--set '{}' is not of the form KEY=VALUE.", setting));
    options[CheckedText("The option", setting.substr(0, equals))] = setting.substr(equals + 1);
  }
  const auto choose = [&options](const std::string& key, const std::string& flag) {
    const auto configured = options.extract(key);
    return CheckedText("The " + key, flag.empty() && configured ? configured.mapped() : flag);
  };

  v1::StartTrack start;
  start.set_track_id(CheckedText("The track id", arguments.track_id));
  start.set_estimator(choose("estimator", arguments.estimator));
  start.set_map_plugin(choose("map_plugin", arguments.map_plugin));
  for (const auto& [key, value] : options) {
    (*start.mutable_options())[CheckedText("The option", key)] = CheckedText("The value", value);
  }
  start.mutable_outputs()->set_map_deltas(true);
  start.mutable_outputs()->set_registered_sweep_resolution_m(arguments.dense_resolution_m);
  start.mutable_outputs()->set_map_delta_resolution_m(arguments.delta_resolution_m);
  start.set_live(arguments.live);
  start.set_record_map(arguments.save_map.has_value());
  if (arguments.localize_in) {
    start.mutable_localize_in()->set_name(CheckedMapName(*arguments.localize_in));
    start.mutable_localize_in()->set_version(arguments.map_version);
  }
  if (arguments.initial_pose) {
    *start.mutable_initial_pose()->mutable_map_from_imu() = ParsePose("--initial-pose", *arguments.initial_pose);
  }
  return start;
}

codec::TimeOverrides TimeOverridesOf(const v1::StartTrack& start) {
  const auto option = [&start](const std::string& key) {
    return start.options().contains(key) ? start.options().at(key) : "";
  };
  return {option("cloud.time_field"),
          ChoiceOf<codec::TimeUnit>(option("cloud.time_unit"), {"auto", "s", "ms", "us", "ns"}),
          ChoiceOf<codec::TimeOrigin>(option("cloud.time_origin"),
                                      {"auto", "stamp", "absolute", "starts-at-stamp", "ends-at-stamp"})};
}

double ImuTimeOffsetOf(const v1::StartTrack& start) {
  const auto option = start.options().find("imu.time_offset");
  return option == start.options().end() ? 0 : recording::ParseNumber(option->second).value_or(0);
}

std::optional<codec::CompactOptions> ChooseEncoding(const RunArguments& arguments, const v1::StartTrack& start) {
  if (arguments.encoding == "raw") return std::nullopt;
  return codec::CompactOptions{.time = TimeOverridesOf(start)};
}

void MountLidars(const RunArguments& arguments, const recording::Selection& topics, recording::Recording& recording,
                 v1::StartTrack& start, Diagnostics& diagnostics) {
  if (arguments.extrinsics.size() > topics.lidar_topics.size()) {
    throw Refusal(fmt::format("--extrinsic is given {} times, but the only LiDAR topics are {}.",
                              arguments.extrinsics.size(), fmt::join(topics.lidar_topics, ", ")));
  }
  for (size_t i = 0; i < topics.lidar_topics.size(); ++i) {
    v1::Lidar& lidar = *start.add_lidars();
    lidar.set_name(topics.lidar_topics[i]);
    if (i < arguments.extrinsics.size()) {
      const v1::Pose given = ParsePose("--extrinsic", arguments.extrinsics[i]);
      MountFrom("extrinsic_from_flag", "--extrinsic", given, lidar, diagnostics);
    } else if (const std::optional<v1::Pose> found = recording.FindExtrinsic(lidar.name(), topics.imu_topic)) {
      MountFrom("extrinsic_from_recording", "the recording's tf_static or calibration", *found, lidar, diagnostics);
    }
  }
}

std::optional<v1::Pose> FindBase(const RunArguments& arguments, const recording::Selection& topics,
                                 recording::Recording& recording) {
  if (!arguments.base_extrinsic.empty()) return ParsePose("--base-extrinsic", arguments.base_extrinsic);
  if (arguments.base_frame.empty()) return std::nullopt;

  recording.Start({topics.imu_topic});
  const std::optional<recording::Message> first = recording.Next();
  const std::string imu_frame = first ? first->frame_id : "";
  const recording::TransformTree& tree = recording.StaticTransforms();
  if (std::optional<v1::Pose> found = tree.Find(imu_frame, arguments.base_frame)) return found;

  std::set<std::string> frames;
  for (const recording::StaticTransform& link : tree.transforms()) frames.insert({link.parent, link.child});
  throw Refusal(
      fmt::format("The recording's static transforms do not join the IMU's frame '{}' to '{}'. Their frames are: {}. "
                  "Give T_imu_base with --base-extrinsic instead.",
                  imu_frame, arguments.base_frame, frames.empty() ? "none" : fmt::to_string(fmt::join(frames, ", "))));
}

}  // namespace fleetlio::cli
