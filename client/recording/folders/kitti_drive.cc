#include "client/recording/folders/kitti_drive.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <numbers>

#include "client/recording/folders/file_times.h"
#include "client/recording/folders/series.h"
#include "client/recording/io/fail.h"
#include "client/recording/points/fields.h"
#include "client/recording/points/point_records.h"
#include "client/recording/poses.h"
#include "client/recording/text/cells.h"
#include "client/recording/text/numbers.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {
namespace {

namespace fs = std::filesystem;

constexpr const char* kVelodyneFolder = "velodyne_points";
constexpr const char* kOxtsFolder = "oxts";
constexpr const char* kCalibrationName = "calib_imu_to_velo.txt";
constexpr const char* kVelodyneFrame = "velo_link";
constexpr const char* kOxtsFrame = "imu_link";

// Places in a line of OXTS values. These are in the vehicle's axes; the triples after them are levelled.
constexpr size_t kOxtsAcceleration = 11;
constexpr size_t kOxtsAngularVelocity = 17;
constexpr size_t kOxtsValues = 30;

void FindDrives(const fs::path& folder, int depth, Paths& drives) {
  if (IsFolder(folder / kVelodyneFolder / "data")) return drives.push_back(folder);
  if (depth == 0) return;
  for (const fs::path& entry : ListFolder(folder)) {
    if (IsFolder(entry)) FindDrives(entry, depth - 1, drives);
  }
}

Paths DataFiles(const fs::path& sensor, std::string_view extension) {
  Paths files = ListFolder(sensor / "data");
  std::erase_if(files, [&](const fs::path& file) { return Extension(file) != extension; });
  return files;
}

// The numbers of the first line that has `label` and then only numbers.
template <size_t kCount>
std::array<double, kCount> ReadNumbers(const fs::path& path, std::string_view label) {
  TextReader text(ByteReader::OpenFile(path));
  for (std::string line; text.ReadLine(line);) {
    if (!Lower(Trim(line)).starts_with(Lower(label))) continue;
    const std::vector<std::string> cells = SplitCells(Trim(Trim(line).substr(label.size()))).values;
    if (cells.empty() || !ParseNumber(cells[0])) continue;
    if (cells.size() != kCount) Fail("line {} has {} values, not {}", text.line_number(), cells.size(), kCount);
    std::array<double, kCount> numbers{};
    std::ranges::transform(cells, numbers.begin(), [&](const std::string& cell) {
      const std::optional<double> number = ParseNumber(cell);
      if (!number) Fail("line {}: {} is not a number", text.line_number(), Quoted(cell));
      return *number;
    });
    return numbers;
  }
  Fail("found no line of {} numbers{}{}", kCount, label.empty() ? "" : " after ", label);
}

// The files are ordered by laser, which hides when each point was taken. But the data set's scanner starts each sweep
// at the rear and turns clockwise at a steady rate, so the azimuth tells.
v1::RawCloud WithPointTimes(const v1::RawCloud& sweep, float duration_s) {
  using Xyzi = std::array<float, 4>;
  v1::RawCloud timed = XyziLayout();
  AppendField(timed, "time", v1::FIELD_TYPE_FLOAT32);
  std::string data(size_t{sweep.width()} * timed.point_step(), '\0');
  for (size_t i = 0; i < sweep.width(); ++i) {
    const auto [x, y, z, intensity] = Load<Xyzi>(std::string_view(sweep.data()).substr(i * sizeof(Xyzi)));
    const float turn = 0.5F - std::atan2(y, x) / (2 * std::numbers::pi_v<float>);
    const std::array point = {x, y, z, intensity, turn * duration_s};
    std::memcpy(data.data() + i * sizeof point, point.data(), sizeof point);
  }
  SetPoints(timed, std::move(data));
  return timed;
}

Series VelodyneSeries(const fs::path& sensor) {
  Paths files = DataFiles(sensor, ".bin");
  if (files.empty()) files = DataFiles(sensor, ".txt");  // As in the unsynchronised drives.
  const bool bounded = IsFile(sensor / "timestamps_start.txt") && IsFile(sensor / "timestamps_end.txt");
  const std::vector<int64_t> starts =
      TimesFromTable(sensor / (bounded ? "timestamps_start.txt" : "timestamps.txt"), files);
  const std::vector<int64_t> ends = bounded ? TimesFromTable(sensor / "timestamps_end.txt", files) : starts;
  return IndexedSeries({kVelodyneFolder, "KITTI sweeps", files.size(), TopicKind::kCloud}, [=](size_t i) {
    v1::RawCloud sweep = At(files[i].native(), [&] { return PointRecords::Open(files[i]).ReadCloud(); });
    if (bounded) sweep = WithPointTimes(sweep, (static_cast<RawTime>(ends[i]) - starts[i]) / kNanosecondsPerSecond);
    Message message = CloudMessage(starts[i], std::move(sweep));
    message.arrival_ns = ends[i];
    message.frame_id = kVelodyneFrame;
    return message;
  });
}

Series OxtsSeries(const fs::path& sensor) {
  const Paths files = DataFiles(sensor, ".txt");
  const std::vector<int64_t> times = TimesFromTable(sensor / "timestamps.txt", files);
  return IndexedSeries({kOxtsFolder, "KITTI OXTS", files.size(), TopicKind::kImu}, [=](size_t i) {
    const auto values = At(files[i].native(), [&] { return ReadNumbers<kOxtsValues>(files[i], ""); });
    Message message = ImuMessage(times[i], std::span(values).subspan<kOxtsAcceleration, 3>(),
                                 std::span(values).subspan<kOxtsAngularVelocity, 3>());
    message.frame_id = kOxtsFrame;
    return message;
  });
}

// The calibration is a download of its own, for the whole day. Unpacked into a folder of its own, it ends up in
// DAY_calib/DAY beside the drive's DRIVE/DAY/DRIVE.
void AddCalibration(const fs::path& drive, SeriesSource& source) {
  const fs::path day = drive.parent_path();
  const fs::path apart = day.parent_path().parent_path() / (day.filename().native() + "_calib") / day.filename();
  for (const fs::path& folder : {drive, day, apart}) {
    const fs::path file = folder / kCalibrationName;
    if (!IsFile(file)) continue;
    return At(file.native(), [&] {
      source.calibration.Add(
          {kVelodyneFrame, kOxtsFrame, MakePose(ReadNumbers<9>(file, "R:"), ReadNumbers<3>(file, "T:"))});
    });
  }
  Warn(source.warnings, "no_calibration",
       fmt::format("There is no {} in {}; unpack the day's calibration there, or give --extrinsic.", kCalibrationName,
                   day.native()));
}

}  // namespace

std::unique_ptr<Source> OpenKittiDrive(const fs::path& folder) {
  Paths drives;
  FindDrives(folder, 2, drives);
  if (drives.empty()) return nullptr;
  if (drives.size() > 1) {
    Fail("{} holds {} KITTI drives; give one, such as {}", folder.native(), drives.size(), drives[0].native());
  }
  const fs::path drive = Resolved(drives[0]);
  auto source = std::make_unique<SeriesSource>();
  source->format = "KITTI raw drive";
  if (IsFolder(drive / kOxtsFolder)) source->Add(OxtsSeries(drive / kOxtsFolder));
  source->Add(VelodyneSeries(drive / kVelodyneFolder));
  AddCalibration(drive, *source);
  return source;
}

}  // namespace fleetlio::recording
