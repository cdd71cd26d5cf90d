#include <fmt/format.h>

#include "client/cli/commands.h"
#include "client/cli/inspection/problems.h"
#include "client/cli/inspection/survey.h"
#include "client/cli/support/fleet_text.h"
#include "client/cli/support/pose.h"
#include "client/cli/support/text.h"
#include "client/recording/recording.h"

namespace fleetlio::cli {
namespace {

struct FoundExtrinsic {
  std::string lidar_topic;
  std::string imu_topic;
  v1::Pose T_imu_lidar;
};

struct Inspection {
  Survey survey;
  std::vector<FoundExtrinsic> extrinsics;
  Diagnostics diagnostics;

  const TopicSurvey* Find(const recording::Topic& topic) const {
    const auto found = survey.topics().find(topic.name);
    return found == survey.topics().end() ? nullptr : &found->second;
  }
};

void ReadSensors(recording::Recording& recording, Survey& survey, Console& console) {
  std::vector<std::string> sensors;
  for (const auto& [name, type, count, kind] : recording.topics()) {
    if (count > 0 && (kind == recording::TopicKind::kCloud || kind == recording::TopicKind::kImu)) {
      sensors.push_back(name);
    }
  }
  if (sensors.empty()) return;
  recording.Start(sensors);
  while (const std::optional<recording::Message> message = recording.Next()) {
    survey.Add(*message);
    console.ShowProgress(recording.progress(), "");
  }
}

void FindExtrinsics(recording::Recording& recording, Inspection& inspection) {
  for (const auto& [lidar_topic, lidar] : inspection.survey.topics()) {
    for (const auto& [imu_topic, imu] : inspection.survey.topics()) {
      if (!lidar.clouds || !imu.imu) continue;
      if (const std::optional<v1::Pose> found = recording.FindExtrinsic(lidar_topic, imu_topic)) {
        inspection.extrinsics.push_back({lidar_topic, imu_topic, *found});
      } else {
        inspection.diagnostics.Count(
            v1::SEVERITY_WARNING, "extrinsic_missing",
            fmt::format("The recording has no transform between {} and {}. Give --extrinsic, or `run` takes the "
                        "sensor's factory preset if it knows one, else identity.",
                        lidar_topic, imu_topic));
      }
    }
  }
}

// Each step may fail and leave the others their say.
void Examine(recording::Recording& recording, Inspection& inspection, Console& console) {
  const auto attempt = [&](std::string_view code, const auto& step) {
    try {
      step();
    } catch (const recording::Error& error) {
      inspection.diagnostics.Count(v1::SEVERITY_ERROR, code, error.what());
    }
  };
  attempt("topics_not_chosen", [&] { SelectTopics(recording.topics()); });
  attempt("recording_unreadable", [&] { ReadSensors(recording, inspection.survey, console); });
  console.EndProgress();
  inspection.diagnostics.Update(recording.warnings());
  attempt("recording_unreadable", [&] { FindExtrinsics(recording, inspection); });
  FindProblems(inspection.survey, inspection.diagnostics);
}

std::string TypeOf(const v1::PointField& field) { return EnumWord(v1::FieldType_Name(field.type())); }

std::string PointTimeOf(const CloudSurvey& clouds) {
  return clouds.point_time ? codec::Describe(*clouds.point_time) : "No cloud has a valid point.";
}

Json TopicJson(const recording::Topic& topic, const TopicSurvey* survey) {
  Json::Members members = {{"name", topic.name}, {"type", topic.type}, {"count", topic.count}};
  if (survey == nullptr) return Json::Object(members);
  const Stamps& stamps = survey->stamps;
  members.insert(members.end(), {{"frame_id", survey->frame_id},
                                 {"rate_hz", stamps.rhythm().rate_hz},
                                 {"earliest_ns", stamps.earliest_ns()},
                                 {"latest_ns", stamps.latest_ns()},
                                 {"longest_interval_s", stamps.longest_interval_s()}});
  if (const auto& clouds = survey->clouds) {
    const auto field = [](const v1::PointField& one) {
      return Json::Object({{"name", one.name()}, {"type", TypeOf(one)}, {"offset", one.offset()}});
    };
    members.insert(members.end(), {{"fields", Json::Array(clouds->layout.fields(), field)},
                                   {"point_step", clouds->layout.point_step()},
                                   {"rows", clouds->layout.height()},
                                   {"big_endian", clouds->layout.big_endian()},
                                   {"points", clouds->points},
                                   {"invalid_points", clouds->invalid_points},
                                   {"point_time", PointTimeOf(*clouds)},
                                   {"sweep_s", clouds->sweep_s}});
  }
  if (const auto& imu = survey->imu) {
    members.insert(members.end(), {{"typical_acceleration", imu->typical_acceleration()},
                                   {"peak_angular_rate", imu->peak_angular_rate}});
  }
  return Json::Object(members);
}

std::string InspectionJson(const recording::Recording& recording, const Inspection& inspection) {
  const auto topic = [&](const recording::Topic& one) { return TopicJson(one, inspection.Find(one)); };
  const auto extrinsic = [](const FoundExtrinsic& one) {
    return Json::Object(
        {{"lidar_topic", one.lidar_topic}, {"imu_topic", one.imu_topic}, {"extrinsic", PoseJson(one.T_imu_lidar)}});
  };
  return Json::Object({{"format_version", 1},
                       {"format", recording.format()},
                       {"topics", Json::Array(recording.topics(), topic)},
                       {"extrinsics", Json::Array(inspection.extrinsics, extrinsic)},
                       {"diagnostics", inspection.diagnostics.ToJson()}})
      .Indented();
}

std::string SensorText(const std::string& name, const TopicSurvey& survey, const Inspection& inspection) {
  const Stamps& stamps = survey.stamps;
  std::vector<std::vector<std::string>> rows = {
      {"frame", survey.frame_id},
      {"stamps", fmt::format("{} to {} ({:.1f} s)", FormatStamp(stamps.earliest_ns()), FormatStamp(stamps.latest_ns()),
                             SecondsBetween(stamps.earliest_ns(), stamps.latest_ns()))}};
  if (const auto& clouds = survey.clouds) {
    std::string layout;
    for (const v1::PointField& field : clouds->layout.fields()) {
      layout += fmt::format("{}:{}@{} ", field.name(), TypeOf(field), field.offset());
    }
    rows.push_back({"layout", fmt::format("{}({} bytes{})", layout, clouds->layout.point_step(),
                                          clouds->layout.big_endian() ? ", big-endian" : "")});
    rows.push_back({"points", fmt::format("{} a cloud, of which {} invalid", clouds->points / stamps.count(),
                                          clouds->invalid_points / stamps.count())});
    rows.push_back({"point time", PointTimeOf(*clouds)});
  }
  if (const auto& imu = survey.imu) {
    rows.push_back({"acceleration", fmt::format("typically {:.3g}", imu->typical_acceleration())});
    rows.push_back({"angular rate", fmt::format("at most {:.3g}", imu->peak_angular_rate)});
  }
  for (const auto& [lidar_topic, imu_topic, pose] : inspection.extrinsics) {
    if (lidar_topic == name) rows.push_back({"extrinsic", fmt::format("{} (to {})", FormatPose(pose), imu_topic)});
  }
  return fmt::format("\n{}\n{}", Printable(name), FormatTable(rows));
}

std::string InspectionText(const recording::Recording& recording, const Inspection& inspection) {
  std::vector<std::vector<std::string>> rows = {{"topic", "type", "messages", "rate"}};
  for (const recording::Topic& topic : recording.topics()) {
    const TopicSurvey* const survey = inspection.Find(topic);
    const double rate_hz = survey != nullptr ? survey->stamps.rhythm().rate_hz : 0;
    rows.push_back(
        {topic.name, topic.type, std::to_string(topic.count), rate_hz > 0 ? fmt::format("{:.1f} Hz", rate_hz) : ""});
  }
  std::string text = fmt::format("{}\n{}", recording.format(), FormatTable(rows));
  for (const auto& [name, survey] : inspection.survey.topics()) text += SensorText(name, survey, inspection);

  rows.clear();
  for (const v1::Diagnostic& diagnostic : inspection.diagnostics.List()) {
    rows.push_back({EnumWord(v1::Severity_Name(diagnostic.severity())), Describe(diagnostic)});
  }
  return text + (rows.empty() ? "\nNo problems found.\n" : "\nFindings\n" + FormatTable(rows));
}

}  // namespace

ExitStatus Inspect(const InspectArguments& arguments, Console& console) {
  recording::Recording recording(arguments.recording);
  Inspection inspection;
  Examine(recording, inspection, console);
  PrintResult(arguments.json ? InspectionJson(recording, inspection) : InspectionText(recording, inspection));
  return ExitStatus::kDone;
}

}  // namespace fleetlio::cli
