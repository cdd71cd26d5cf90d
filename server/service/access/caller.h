#pragma once

#include <absl/status/status.h>

#include <atomic>
#include <memory>
#include <string>

#include "server/store/key.h"

namespace fleetlio {

enum class Role { kRobot, kObserver, kAdmin };

// Whoever makes a call. The default is the caller of a server that asks for no tokens.
struct Caller {
  std::string tenant = kDefaultTenant;
  Role role = Role::kAdmin;
  std::string name;  // its token's; a robot's own tracks are NAME and NAME/ANYTHING
  std::string peer;  // the other end of its connection
  std::shared_ptr<const std::atomic<bool>> revocation;

  bool Owns(const std::string& track_id) const { return track_id == name || track_id.starts_with(name + '/'); }
  // Fails if its token has since been removed or changed, so that its open calls must end.
  absl::Status CheckToken() const {
    return revocation && *revocation ? absl::UnauthenticatedError("The token has been revoked.") : absl::OkStatus();
  }
};

}  // namespace fleetlio
