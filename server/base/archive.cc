#include "server/base/archive.h"

#include <cstdint>
#include <stdexcept>

namespace fleetlio {

void Archive::TransferBytes(void* bytes, size_t size) {
  if (size == 0) return;
  if (!reading()) {
    written_->append(static_cast<const char*>(bytes), size);
    return;
  }
  if (size > unread_.size()) throw std::runtime_error("the saved state is cut short");
  unread_.remove_prefix(unread_.copy(static_cast<char*>(bytes), size));
}

size_t Archive::TransferSize(size_t size) {
  uint64_t stored = size;
  TransferBytes(&stored, sizeof stored);
  if (reading() && stored > unread_.size()) throw std::runtime_error("the saved state is damaged or cut short");
  return stored;
}

}  // namespace fleetlio
