#include "client/cli/outputs/output_folder.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "client/cli/outputs/exports.h"
#include "client/cli/outputs/map_files.h"
#include "client/cli/outputs/report.h"
#include "client/cli/support/failure.h"
#include "client/recording/output_file.h"

namespace fleetlio::cli {
namespace {

constexpr double kMapVoxelSizeM = 0.25;
constexpr char kLoopClosedName[] = "trajectory_map.tum";
constexpr char kMapName[] = "map.pcd";
constexpr char kReportName[] = "report.html";
constexpr char kSummaryName[] = "summary.json";
constexpr char kTrajectoryName[] = "trajectory.tum";
constexpr char kOdometryName[] = "trajectory_odom.tum";

bool HoldsPoses(const std::filesystem::path& directory) {
  return std::ranges::any_of(std::array{kTrajectoryName, kOdometryName}, [&](const char* name) {
    std::error_code error;
    return std::filesystem::file_size(directory / name, error) > 0 && !error;
  });
}

}  // namespace

void MakeFolder(const std::filesystem::path& directory) {
  std::error_code error;
  std::filesystem::create_directories(directory, error);
  if (error) throw Refusal(fmt::format("Cannot make the folder '{}': {}.", directory.string(), error.message()));
}

OutputFolder::OutputFolder(OutputChoices choices, Diagnostics& diagnostics)
    : choices_(std::move(choices)), diagnostics_(diagnostics) {
  if (Wants("vdb")) FindVdbProgram();
  MakeFolder(choices_.directory);
  Reserve(kReportName);
  Reserve(kSummaryName);
  if (choices_.closes_loops) Reserve(kLoopClosedName);

  PlanTrajectories("trajectory", std::nullopt);
  if (choices_.T_imu_base) PlanTrajectories("trajectory_base", choices_.T_imu_base);
  const bool is_in_map = choices_.frame == Frame::kMap;
  const std::filesystem::path odometry = Reserve(is_in_map ? kOdometryName : kTrajectoryName);
  if (is_in_map) streams_.push_back(OpenTrajectory(odometry, Frame::kOdom, std::nullopt));
  const std::filesystem::path map = Reserve(kMapName);
  streams_.push_back(OpenMap(map));
  PlanMapExports("map", kMapVoxelSizeM);
  if (choices_.dense_resolution_m > 0) {
    streams_.push_back(OpenDenseMap(Reserve("dense_map.pcd"), choices_.dense_resolution_m));
    PlanMapExports("dense_map", choices_.dense_resolution_m);
  }
  if (Wants("mcap")) {
    exports_.push_back({{odometry, map}, std::bind_front(ExportMcap, odometry, map, Reserve("track.mcap"))});
  }
}

bool OutputFolder::Wants(std::string_view format) const {
  return std::ranges::find(choices_.exports, format) != choices_.exports.end();
}

std::filesystem::path OutputFolder::Reserve(const std::string& name) const {
  std::filesystem::path path = choices_.directory / name;
  const recording::OutputFile proof(path);
  return path;
}

void OutputFolder::PlanTrajectories(const std::string& stem, const std::optional<v1::Pose>& T_imu_base) {
  streams_.push_back(OpenTrajectory(Reserve(stem + ".tum"), choices_.frame, T_imu_base));
  streams_.push_back(OpenTrajectory(Reserve(stem + ".csv"), choices_.frame, T_imu_base));
  if (Wants("kitti")) streams_.push_back(OpenTrajectory(Reserve(stem + ".kitti"), choices_.frame, T_imu_base));
}

void OutputFolder::PlanMapExports(const std::string& stem, double voxel_size_m) {
  const std::filesystem::path map = choices_.directory / (stem + ".pcd");
  if (Wants("ply")) {
    Reserve(stem + ".ply");
    exports_.push_back({{map}, std::bind_front(ExportPly, map)});
  }
  if (Wants("vdb")) {
    Reserve(stem + ".vdb");
    exports_.push_back({{map}, std::bind_front(ExportVdb, map, voxel_size_m)});
  }
}

void OutputFolder::Add(const v1::TrackResponse& response) {
  history_.Add(response);
  std::erase_if(streams_, [&](const auto& stream) { return !Attempt([&] { stream->Add(response); }); });
}

void OutputFolder::WriteLoopClosed(std::span<const v1::TrajectoryPose> poses) {
  Attempt([&] { WriteText(kLoopClosedName, FormatTum(poses), poses.size(), "poses"); });
}

void OutputFolder::Commit(const RunFacts& run) {
  if (history_.poses == 0 && HoldsPoses(choices_.directory)) {
    streams_.clear();
    diagnostics_.Count(v1::SEVERITY_WARNING, "results_kept",
                       "This run has no pose, so the folder keeps the results of the one before.");
    return;
  }
  for (std::unique_ptr<Output>& stream : streams_) {
    Attempt([&] { files_.push_back(stream->Commit()); });
    stream.reset();
  }
  streams_.clear();
  for (const Export& planned : exports_) {
    if (history_.poses > 0 && std::ranges::all_of(planned.sources, [&](const auto& path) { return Written(path); })) {
      Attempt([&] { files_.push_back(planned.write()); });
    }
  }
  Attempt([&] {
    const std::filesystem::path map = choices_.directory / kMapName;
    const auto points = Written(map) ? SampleMap(map, kMaxReportPoints) : std::vector<recording::Point>();
    WriteText(kReportName, RenderReport(Summarise(run, history_, diagnostics_, files_), history_, points));
  });
  Attempt([&] { WriteText(kSummaryName, Summarise(run, history_, diagnostics_, files_).Indented()); });
}

bool OutputFolder::Written(const std::filesystem::path& path) const {
  return std::ranges::find(files_, path, &WrittenFile::path) != files_.end();
}

bool OutputFolder::Attempt(const std::function<void()>& step) {
  try {
    step();
    return true;
  } catch (const std::exception& error) {
    failed_ = true;
    diagnostics_.Count(v1::SEVERITY_ERROR, "output_failed", error.what());
    return false;
  }
}

void OutputFolder::WriteText(const std::string& name, std::string_view text, uint64_t count, std::string_view unit) {
  recording::OutputFile file(choices_.directory / name);
  file.Append(text);
  file.Commit();
  files_.push_back({choices_.directory / name, count, unit});
}

}  // namespace fleetlio::cli
