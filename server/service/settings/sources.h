#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/service/settings/assignment.h"

// Where settings come from, apart from flags. What fails here throws StatusError.
namespace fleetlio {

// FLEETLIO_MAX_TRACKS for max-tracks.
std::string VariableOf(std::string_view name);

// The variables of these settings that are set and not empty. Others that begin with FLEETLIO_ may be a client's or
// Kubernetes's, so only one that is a slip away from a setting's is an error.
std::vector<Assignment> ReadEnvironment(std::span<const std::string> names);

// The keys of a YAML file, known or not.
std::vector<Assignment> ReadConfigFile(const std::string& path);

}  // namespace fleetlio
