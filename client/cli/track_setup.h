#pragma once

#include <optional>

#include "client/cli/commands.h"
#include "client/cli/support/diagnostics.h"
#include "client/recording/recording.h"
#include "fleetlio/v1/tracking.pb.h"

// Turns the flags of `run` and what the recording knows into a track's set-up. These throw a Refusal.
namespace fleetlio::cli {

// The estimator, map plugin, options and maps. Flags override the config file.
v1::StartTrack ChooseTracking(const RunArguments& arguments);

// Adds the LiDARs, each with the flag's extrinsic, else the recording's, else none, and says which.
void MountLidars(const RunArguments& arguments, const recording::Selection& topics, recording::Recording& recording,
                 v1::StartTrack& start, Diagnostics& diagnostics);

// `T_imu_base`, if a base frame was asked for.
std::optional<v1::Pose> FindBase(const RunArguments& arguments, const recording::Selection& topics,
                                 recording::Recording& recording);

}  // namespace fleetlio::cli
