#pragma once

#include "fleetlio/v1/tracking.pb.h"
#include "server/map/plugin_registry.h"
#include "server/service/settings/server_options.h"

namespace fleetlio {

v1::GetCapabilitiesResponse DescribeCapabilities(const PluginRegistry& plugins, const ServerOptions& options);

}  // namespace fleetlio
