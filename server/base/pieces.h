#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace fleetlio {

// The large parts of a saved state, which do not change once written. A save that follows another writes only the new
// ones, so its cost follows what has happened since, not all that is held.
using Pieces = std::map<uint64_t, std::string>;

// One save. Its head with the pieces of all saves so far, less those that were dropped, is the whole state.
struct StateChange {
  std::string head;
  Pieces added;
  std::vector<uint64_t> dropped;
};

}  // namespace fleetlio
