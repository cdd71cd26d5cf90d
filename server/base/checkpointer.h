#pragma once

#include <cstdint>
#include <set>
#include <string_view>

#include "server/base/archive.h"
#include "server/base/pieces.h"

namespace fleetlio {

// Takes one object's saves, one after another, and remembers which pieces the last consists of. docs/checkpoints.md
// describes the bytes.
class Checkpointer {
 public:
  StateChange Save(Archive::Contents state);

  // Afterwards, saves build on these pieces. Throws std::runtime_error for data that is damaged, missing or newer, and
  // damaged bytes never reach `state`.
  void Restore(std::string_view head, const Pieces& pieces, Archive::Contents state);

 private:
  uint64_t last_number_ = 0;
  std::set<uint64_t> held_;
};

}  // namespace fleetlio
