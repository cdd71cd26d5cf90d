#pragma once

#include "client/cli/inspection/survey.h"
#include "client/cli/support/diagnostics.h"

namespace fleetlio::cli {

// What can be seen without running odometry.
void FindProblems(const Survey& survey, Diagnostics& diagnostics);

}  // namespace fleetlio::cli
