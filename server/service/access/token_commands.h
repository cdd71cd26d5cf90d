#pragma once

#include <string>

#include "server/store/key.h"

// What `fleetlio-server token` does. Each throws StatusError, and then leaves the file as it was.
namespace fleetlio {

struct TokenCommand {
  std::string file;
  std::string name;
  std::string tenant = kDefaultTenant;
  std::string role;
  bool rotate = false;       // add beside the tokens that the name has
  bool keep_newest = false;  // remove only the others
};

// Returns the new token, which is kept nowhere.
std::string AddToken(const TokenCommand& command);
// A table, with a heading.
std::string ListTokens(const TokenCommand& command);
void RemoveTokens(const TokenCommand& command);

}  // namespace fleetlio
