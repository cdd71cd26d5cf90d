#pragma once

#include "fleetlio/v1/tracking.pb.h"
#include "server/map/plugin_registry.h"

namespace fleetlio {

v1::GetCapabilitiesResponse DescribeCapabilities(const PluginRegistry& plugins, int max_tracks, int max_watchers);

}  // namespace fleetlio
