#pragma once

#include <exception>

#include "plugins/api/map_plugin.h"

namespace fleetlio::plugin {

// Ends a call with a status. It never crosses the C interface.
class Error : public std::exception {
 public:
  explicit Error(FleetlioMapStatus status) : status_(status) {}

  FleetlioMapStatus status() const { return status_; }

 private:
  FleetlioMapStatus status_;
};

inline void Require(bool condition, FleetlioMapStatus otherwise = FLEETLIO_MAP_INVALID_ARGUMENT) {
  if (!condition) throw Error(otherwise);
}

}  // namespace fleetlio::plugin
