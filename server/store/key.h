#pragma once

#include <compare>
#include <string>

namespace fleetlio {

// The one tenant of a server without tokens.
inline constexpr char kDefaultTenant[] = "default";

// Names a track or a map. Both parts may hold any bytes.
struct Key {
  std::string tenant;
  std::string name;

  auto operator<=>(const Key&) const = default;
};

}  // namespace fleetlio
