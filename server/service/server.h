#pragma once

#include "server/service/process.h"
#include "server/service/settings/server_options.h"

namespace fleetlio {

// Puts the server together, serves until asked to stop, and drains. Throws StatusError if it cannot start.
void Serve(const ServerOptions& options, const Signals& signals);

}  // namespace fleetlio
