#pragma once

#include <initializer_list>
#include <string_view>
#include <utility>

namespace fleetlio {

enum class LogLevel { kDebug, kInfo, kWarning, kError, kOff };
enum class LogFormat { kText, kJson };

using LogFields = std::initializer_list<std::pair<std::string_view, std::string_view>>;

// Sends the lines of this level and above to standard error. Comes before any thread starts.
void StartLogging(LogLevel least, LogFormat format);

// Writes exactly one line, whatever bytes the text and the values hold. Clients' text belongs in a field, or goes
// through `Quoted`, so that a reader sees where it ends.
void Log(LogLevel level, std::string_view line, LogFields fields = {});

}  // namespace fleetlio
