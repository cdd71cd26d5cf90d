#pragma once

#include <string_view>

namespace fleetlio {

enum class LogLevel { kDebug, kInfo, kWarning, kError, kOff };

// Sends the lines of this level and above to standard error, gRPC's and Protobuf's too.
void StartLogging(LogLevel least);

// Clients' text goes through `Quoted` first.
void Log(LogLevel level, std::string_view line);

}  // namespace fleetlio
