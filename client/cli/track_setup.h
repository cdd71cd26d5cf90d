#pragma once

#include <optional>

#include "client/cli/commands.h"
#include "client/cli/support/diagnostics.h"
#include "client/recording/recording.h"
#include "fleetlio/v1/tracking.pb.h"
#include "proto/cpp/compact_encoder.h"

// Turns the flags of `run` and what the recording knows into a track's set-up. These throw a Refusal.
namespace fleetlio::cli {

// The estimator, map plugin, options and maps. Flags override the config file.
v1::StartTrack ChooseTracking(const RunArguments& arguments);

// The track's `cloud.*` options. A wrong value is left for the server to refuse.
codec::TimeOverrides TimeOverridesOf(const v1::StartTrack& start);

// The track's `imu.time_offset`, or 0. A wrong value is left for the server to refuse.
double ImuTimeOffsetOf(const v1::StartTrack& start);

// Nothing for raw clouds. A compact cloud's times are settled before it is sent, so its encoder takes those options.
std::optional<codec::CompactOptions> ChooseEncoding(const RunArguments& arguments, const v1::StartTrack& start);

// Adds the LiDARs, each with the flag's extrinsic, else the recording's, else none, and says which.
void MountLidars(const RunArguments& arguments, const recording::Selection& topics, recording::Recording& recording,
                 v1::StartTrack& start, Diagnostics& diagnostics);

// `T_imu_base`, if a base frame was asked for.
std::optional<v1::Pose> FindBase(const RunArguments& arguments, const recording::Selection& topics,
                                 recording::Recording& recording);

}  // namespace fleetlio::cli
