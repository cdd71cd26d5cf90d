#include "client/recording/trajectory.h"

#include <algorithm>

#include "client/recording/io/fail.h"
#include "client/recording/poses.h"
#include "client/recording/text/time_table.h"

namespace fleetlio::recording {
namespace {

constexpr std::string_view kPosition = "- t p pos position translation prsr poseposition poseposeposition";
constexpr std::string_view kRotation = "q quat quaternion orientation rotation qrs poseorientation poseposeorientation";
constexpr Column kTumColumns[] = {{kPosition, "x"}, {kPosition, "y"}, {kPosition, "z"}, {kRotation, "x"},
                                  {kRotation, "y"}, {kRotation, "z"}, {kRotation, "w"}};

}  // namespace

std::vector<StampedPose> ReadTum(const std::filesystem::path& path) {
  TimeTable table(path, {.columns = kTumColumns, .max_step_s = 4, .fractions_are_seconds = true});
  std::vector<StampedPose> poses;
  while (const std::optional<TimedRow> row = table.Next()) {
    PoseValues values{};
    std::ranges::copy(row->values, values.begin());
    poses.push_back(
        {row->time_ns, At(fmt::format("{}: line {}", path.native(), row->line), [&] { return MakePose(values); })});
  }
  std::ranges::stable_sort(poses, {}, &StampedPose::time_ns);
  return poses;
}

}  // namespace fleetlio::recording
