#pragma once

#include <string>
#include <variant>

#include "server/service/access/token_commands.h"
#include "server/service/settings/assignment.h"

namespace fleetlio {

inline constexpr int kExitFailure = 1;
inline constexpr int kExitBadUsage = 2;

enum class Command { kServe, kCheck, kDescribeSettings, kProbe, kAddToken, kListTokens, kRemoveTokens };

struct CommandLine {
  Command command = Command::kServe;
  SettingFlags settings;
  TokenCommand token;
};

// Gives an exit status instead when it has printed help or a complaint.
std::variant<CommandLine, int> ParseCommandLine(int argc, char** argv);

}  // namespace fleetlio
