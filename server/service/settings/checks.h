#pragma once

#include "server/service/settings/server_options.h"

// What no single setting's range can tell. Each throws StatusError.
namespace fleetlio {

// For --check. Needs no database, and passes over files that do not exist: a deployment's are not on this machine.
void CheckWithoutServing(const ServerOptions& options);

// Finds what it can before the server waits for its store.
void CheckBeforeServing(const ServerOptions& options);

// Whether strangers could use the server, or listen to those who do.
bool IsExposed(const ServerOptions& options);

}  // namespace fleetlio
