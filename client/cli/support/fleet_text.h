#pragma once

#include <cstdint>
#include <string>

#include "client/cli/support/json.h"
#include "fleetlio/v1/fleet.pb.h"
#include "fleetlio/v1/maps.pb.h"

// Stored maps and tracks, for people and as JSON.
namespace fleetlio::cli {

// 'site' version 2
std::string NameMap(const v1::MapVersion& map);
// In UTC, to the second.
std::string FormatDate(int64_t unix_ns);
// Such as "not_found".
std::string LocalizationWord(const v1::Localization& localization);
// Position, frame and health.
std::string DescribeState(const v1::State& state);

// [x, y, z, qx, qy, qz, qw]
Json PoseJson(const v1::Pose& pose);
Json MapVersionJson(const v1::MapVersion& map);
Json LocalizationJson(const v1::Localization& localization);
Json StateJson(const v1::State& state);
Json MapJson(const v1::MapInfo& info);
Json TrackJson(const v1::TrackInfo& info);

}  // namespace fleetlio::cli
