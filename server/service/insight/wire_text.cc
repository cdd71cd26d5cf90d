#include "server/service/insight/wire_text.h"

#include <fmt/core.h>

namespace fleetlio {

std::string WireText(std::string_view text) {
  constexpr size_t kLongest = 2000;
  std::string safe;
  for (const unsigned char letter : text) {
    if (safe.size() >= kLongest) return safe + "...";
    if (letter >= ' ' && letter <= '~') {
      safe += static_cast<char>(letter);
    } else {
      safe += fmt::format("\\x{:02x}", letter);
    }
  }
  return safe;
}

}  // namespace fleetlio
