#pragma once

#include <absl/functional/function_ref.h>
#include <absl/status/status.h>

#include <optional>
#include <string>

#include "fleetlio/v1/fleet.pb.h"
#include "server/service/tracks/pose_buffer.h"
#include "server/store/track_store.h"

// Between the store's bytes and the API's tracks and trajectories. These throw StatusError.
namespace fleetlio {

using PoseVisitor = absl::FunctionRef<void(const v1::GetTrajectoryResponse&)>;

[[noreturn]] void RefuseMissingTrack(const std::string& id);
[[noreturn]] void RefuseLiveTrack(const std::string& id);
absl::Status FencedOut(const std::string& id);
TrackRecord RequireTrack(TrackStore& store, const Key& track);

// Never fails: a description that is damaged says so.
v1::TrackInfo DescribeTrack(const TrackRecord& record);

PoseChunk SealPoses(const NumberedPoses& poses);

// Visits the stored poses that the request asks for, and then those that a live track has not stored yet.
void VisitTrajectory(TrackStore& store, const TrackRecord& track, const v1::GetTrajectoryRequest& request,
                     const std::optional<PoseBuffer::Unstored>& unstored, PoseVisitor visit);

}  // namespace fleetlio
