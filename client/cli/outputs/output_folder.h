#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "client/cli/outputs/output.h"
#include "client/cli/outputs/summary.h"
#include "client/cli/outputs/track_history.h"
#include "client/cli/outputs/trajectory_files.h"
#include "client/cli/support/diagnostics.h"

namespace fleetlio::cli {

struct OutputChoices {
  std::filesystem::path directory;
  std::vector<std::string> exports;  // Of kitti, ply, vdb and mcap.
  double dense_resolution_m = 0;     // 0 means no dense map.
  std::optional<v1::Pose> T_imu_base;
  Frame frame = Frame::kOdom;  // Of the trajectories.
  bool closes_loops = false;
};

// Makes the folder and its parents, or throws a Refusal.
void MakeFolder(const std::filesystem::path& directory);

// All that a run writes. A file that fails later, as on a full disk, becomes a diagnostic and spares the others.
class OutputFolder {
 public:
  // Throws unless every file can be written. What the folder holds stays as it is until `Commit`.
  OutputFolder(OutputChoices choices, Diagnostics& diagnostics);

  void Add(const v1::TrackResponse& response);
  void WriteLoopClosed(std::span<const v1::TrajectoryPose> poses);
  void Commit(const RunFacts& run);

  const TrackHistory& history() const { return history_; }
  const std::vector<WrittenFile>& files() const { return files_; }
  bool failed() const { return failed_; }

 private:
  struct Export {
    std::vector<std::filesystem::path> sources;
    std::function<WrittenFile()> write;
  };

  bool Wants(std::string_view format) const;
  std::filesystem::path Reserve(const std::string& name) const;
  void PlanTrajectories(const std::string& stem, const std::optional<v1::Pose>& T_imu_base);
  void PlanMapExports(const std::string& stem, double voxel_size_m);
  bool Written(const std::filesystem::path& path) const;
  bool Attempt(const std::function<void()>& step);
  void WriteText(const std::string& name, std::string_view text, uint64_t count = 0, std::string_view unit = {});

  OutputChoices choices_;
  Diagnostics& diagnostics_;
  TrackHistory history_;
  std::vector<std::unique_ptr<Output>> streams_;
  std::vector<Export> exports_;
  std::vector<WrittenFile> files_;
  bool failed_ = false;
};

}  // namespace fleetlio::cli
