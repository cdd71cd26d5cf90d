#pragma once

#include <deque>
#include <optional>

#include "server/base/diagnostics.h"
#include "server/base/options.h"
#include "server/tracker/cloud.h"
#include "server/tracker/seam.h"

namespace fleetlio {

enum class AzimuthTimes { kAuto, kOff, kFromStamp, kAroundStamp, kUntilStamp };

void DeclareAzimuthTimes(OptionTable& table, AzimuthTimes& mode);

// Gives times to the points of one spinning LiDAR whose clouds have none. Simulators and deskewed recordings order
// their points just as a real sensor does, so by default each cloud is one instant until its seam proves otherwise.
// Other clouds pass through untouched.
class PointTimer {
 public:
  PointTimer(AzimuthTimes mode, DiagnosticLog& log) : mode_(mode), log_(&log) {}

  void Add(Cloud cloud);
  // From now on, Next waits for nothing.
  void Finish() { first_clouds_ = 0; }
  std::optional<Cloud> Next();

  void Serialize(Archive& archive) {
    archive(mode_, verified_, reported_untimed_, reported_timed_, seam_, last_stamp_ns_, first_clouds_, clouds_);
  }

 private:
  void TestSeam(const Cloud& cloud);
  void SetTimes(Cloud& cloud);
  void ReportUntimed(std::string_view why);

  AzimuthTimes mode_;
  DiagnosticLog* log_;
  bool verified_ = false;  // the mode came from the seam, not from the option
  bool reported_untimed_ = false;
  bool reported_timed_ = false;
  SeamTest seam_;
  Nanoseconds last_stamp_ns_ = 0;
  // So many of the first clouds wait for the verdict, since a robot that starts in motion needs it for all of them.
  int first_clouds_ = 8;
  std::deque<Cloud> clouds_;  // while their times are absent, those are phases
};

}  // namespace fleetlio
