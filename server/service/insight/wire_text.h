#pragma once

#include <absl/status/status.h>

#include <string>
#include <string_view>

namespace fleetlio {

// A message made safe to send or log, whatever a client or a plugin put into it: one line of ASCII, short enough for
// gRPC's trailers. Protobuf refuses a whole response over one byte that is not UTF-8.
std::string WireText(std::string_view text);

inline std::string WireText(const absl::Status& status) {
  return WireText(std::string_view(status.message().data(), status.message().size()));
}

}  // namespace fleetlio
