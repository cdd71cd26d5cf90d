#pragma once

#include <map>
#include <string>
#include <vector>

#include "server/base/options.h"
#include "server/service/settings/assignment.h"
#include "server/service/settings/server_options.h"

namespace fleetlio {

// Every setting, with its default.
std::vector<OptionSpec> ListSettings();

// The table of docs/configuration.md.
std::string DescribeSettings();

// The defaults, under the file's settings, under the environment's, under the flags.
class Settings {
 public:
  // Throws StatusError for an unknown name or a bad value.
  explicit Settings(const SettingFlags& flags);

  const ServerOptions& options() const { return options_; }

  // Those that were set, each with its origin, and without the database's URL, which may hold a password.
  std::string Summary() const;

 private:
  void Apply(const std::vector<Assignment>& assignments);

  ServerOptions options_;
  std::map<std::string, std::string> origins_;
};

}  // namespace fleetlio
