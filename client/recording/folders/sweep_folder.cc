#include "client/recording/folders/sweep_folder.h"

#include <algorithm>
#include <map>
#include <numeric>

#include "client/recording/bags/bag_files.h"
#include "client/recording/folders/file_times.h"
#include "client/recording/folders/imu_table.h"
#include "client/recording/folders/kitti_drive.h"
#include "client/recording/io/fail.h"
#include "client/recording/points/point_records.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {
namespace {

namespace fs = std::filesystem;

std::string_view SweepType(const fs::path& file) {
  const std::string extension = Extension(file);
  if (extension == ".pcd") return "PCD sweeps";
  if (extension == ".ply") return "PLY sweeps";
  return extension == ".bin" ? "KITTI sweeps" : "";
}

bool IsTable(const fs::path& file) {
  const std::string extension = Extension(file);
  return (extension == ".csv" || extension == ".tsv" || extension == ".txt") && IsFile(file);
}

bool IsTimesTable(const fs::path& file) {
  const std::string stem = Lower(file.stem().native());
  return (stem == "times" || stem == "timestamps") && IsTable(file);
}

bool IsNamedImu(const fs::path& path) {
  const std::string name = Lower(path.filename().native());
  return name.find("imu") != std::string::npos && name.find("calib") == std::string::npos;
}

bool IsNumbered(const fs::path& file) { return std::ranges::any_of(file.stem().native(), IsDigit); }

Paths EntriesWhere(const fs::path& folder, const std::function<bool(const fs::path&)>& wanted) {
  Paths entries = ListFolder(folder);
  std::erase_if(entries, std::not_fn(wanted));
  return entries;
}

// The commonest kind of point file, so that a map.pcd or a converted copy among the sweeps is not taken for one.
Paths SweepsIn(const fs::path& folder, Warnings& warnings) {
  const Paths files =
      EntriesWhere(folder, [](const fs::path& file) { return !SweepType(file).empty() && IsFile(file); });
  std::map<std::pair<bool, std::string_view>, Paths, std::greater<>> kinds;
  for (const fs::path& file : files) kinds[{IsNumbered(file), SweepType(file)}].push_back(file);
  Paths sweeps;
  for (auto& [kind, members] : kinds) {
    if (members.size() > sweeps.size()) sweeps = std::move(members);
  }
  if (sweeps.size() < files.size()) {
    Warn(warnings, "files_ignored",
         fmt::format("In {}, only the {} files like {} are read as sweeps, not the {} other point files.",
                     folder.native(), sweeps.size(), sweeps[0].filename().native(), files.size() - sweeps.size()));
  }
  return sweeps;
}

std::vector<int64_t> SweepTimes(const Paths& files) {
  const fs::path folder = files[0].parent_path();
  for (const fs::path& place : {folder, folder.parent_path()}) {
    const Paths tables = EntriesWhere(place, IsTimesTable);
    if (!tables.empty()) return TimesFromTable(tables[0], files);
  }
  return TimesFromNames(files);
}

Message ReadSweep(const fs::path& file, int64_t time_ns) {
  return CloudMessage(time_ns, At(file.native(), [&] { return PointRecords::Open(file).ReadCloud(); }));
}

// The times are sought only when the sweeps are read, so that a folder without them still lists its topics.
Series SweepSeries(const Paths& files) {
  const Topic topic{files[0].parent_path().filename(), std::string(SweepType(files[0])), files.size(),
                    TopicKind::kCloud};
  return {topic, [=] {
            const std::vector<int64_t> times = SweepTimes(files);
            std::vector<size_t> order(files.size());
            std::iota(order.begin(), order.end(), 0);
            std::ranges::stable_sort(order, {}, [&](size_t i) { return times[i]; });
            return IndexedSeries(topic, [=](size_t i) { return ReadSweep(files[order[i]], times[order[i]]); }).start();
          }};
}

// Tables named for an IMU, or in a folder that is; then any CSV; then, if the sweeps' own folder was given, beside it.
Paths FindImuTables(const fs::path& folder, const Paths& subfolders, bool holds_sweeps) {
  const auto is_imu_table = [](const fs::path& file) { return IsNamedImu(file) && IsTable(file); };
  const auto is_data = [](const fs::path& file) {
    return Extension(file) == ".csv" && IsTable(file) && !IsTimesTable(file);
  };
  Paths tables = EntriesWhere(folder, is_imu_table);
  for (const fs::path& subfolder : subfolders) {
    std::ranges::copy(IsNamedImu(subfolder) ? EntriesWhere(subfolder, is_data) : EntriesWhere(subfolder, is_imu_table),
                      std::back_inserter(tables));
  }
  if (tables.empty()) tables = EntriesWhere(folder, is_data);
  if (tables.empty() && holds_sweeps) tables = EntriesWhere(folder.parent_path(), is_imu_table);
  return tables;
}

void AddImuTables(const fs::path& folder, const Paths& tables, SeriesSource& source) {
  std::vector<Error> errors;
  for (const fs::path& table : tables) {
    try {
      source.Add(OpenImuTable(table, table.lexically_relative(folder), source.warnings));
    } catch (const Error& error) {
      errors.push_back(error);
    }
  }
  if (!errors.empty() && errors.size() == tables.size()) throw Error(errors[0]);
  for (const Error& error : errors) Warn(source.warnings, "files_ignored", fmt::format("Skipped {}", error.what()));
}

std::unique_ptr<Source> OpenSweepFolder(const fs::path& folder) {
  auto source = std::make_unique<SeriesSource>();
  source->format = "folder of sweeps";
  const Paths subfolders = EntriesWhere(folder, IsFolder);
  std::vector<Paths> lidars = {SweepsIn(folder, source->warnings)};
  const bool holds_sweeps = !lidars[0].empty();
  for (const fs::path& subfolder : subfolders) lidars.push_back(SweepsIn(subfolder, source->warnings));

  // Beside a series, point files that are alone or have no numbers are maps, such as those of an earlier run.
  const auto is_series = [](const Paths& files) { return files.size() > 1 && IsNumbered(files[0]); };
  const bool has_series = std::ranges::any_of(lidars, is_series);
  std::erase_if(lidars, [&](const Paths& files) { return has_series ? !is_series(files) : files.empty(); });
  if (lidars.empty()) return nullptr;
  AddImuTables(folder, FindImuTables(folder, subfolders, holds_sweeps), *source);
  for (const Paths& files : lidars) source->Add(SweepSeries(files));
  return source;
}

std::unique_ptr<Source> OpenSingleSweep(const fs::path& file) {
  At(file.native(), [&] { PointRecords::Open(file); });
  auto source = std::make_unique<SeriesSource>();
  source->format = "single sweep";
  source->Add(IndexedSeries({file.filename(), std::string(SweepType(file)), 1, TopicKind::kCloud},
                            [=](size_t) { return ReadSweep(file, 0); }));
  return source;
}

}  // namespace

std::unique_ptr<Source> OpenSweeps(const fs::path& path) {
  if (!IsFolder(path)) return SweepType(path).empty() ? nullptr : OpenSingleSweep(path);
  if (!ListBagFiles(path).empty()) return nullptr;
  if (std::unique_ptr<Source> drive = OpenKittiDrive(path)) return drive;
  return OpenSweepFolder(Resolved(path));
}

}  // namespace fleetlio::recording
