#pragma once

#include <string>
#include <vector>

#include "client/cli/outputs/track_history.h"
#include "client/cli/support/json.h"
#include "client/recording/point_file.h"

namespace fleetlio::cli {

inline constexpr size_t kMaxReportPoints = 200'000;

// The content of report.html: report/page.html with the data inside it.
std::string RenderReport(const Json& summary, const TrackHistory& history, const std::vector<recording::Point>& map);

}  // namespace fleetlio::cli
