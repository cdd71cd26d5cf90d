#include "server/base/archive.h"

#include <bit>
#include <stdexcept>

namespace fleetlio {

static_assert(std::endian::native == std::endian::little && sizeof(size_t) == 8, "numbers are stored as they are held");

Archive Archive::Writing(std::string& bytes, PieceKeeper* pieces) {
  Archive archive;
  archive.written_ = &bytes;
  archive.pieces_ = pieces;
  return archive;
}

Archive Archive::Reading(std::string_view bytes, uint32_t version, PieceKeeper* pieces) {
  Archive archive;
  archive.unread_ = bytes;
  archive.version_ = version;
  archive.pieces_ = pieces;
  return archive;
}

Archive Archive::Measuring(size_t& bytes) {
  Archive archive;
  archive.measured_ = &bytes;
  return archive;
}

void Archive::Compactly(uint64_t& number) {
  constexpr uint8_t kMore = 0x80;
  uint64_t transferred = 0;
  for (int shift = 0; shift < 64; shift += 7) {
    const uint64_t rest = number >> shift;
    auto byte = static_cast<uint8_t>(rest < kMore ? rest : rest | kMore);
    TransferBytes(&byte, 1);
    transferred |= static_cast<uint64_t>(byte % kMore) << shift;
    if (byte < kMore) break;
  }
  number = transferred;
}

void Archive::InPiece(PieceId& id, Contents contents) {
  if (pieces_ != nullptr) return pieces_->Transfer(*this, id, contents);
  if (reading()) id = {};
  contents(*this);
}

bool Archive::Holds(PieceId id) const { return pieces_ != nullptr && pieces_->Holds(id); }

void Archive::TransferBytes(void* bytes, size_t size) {
  if (size == 0) return;
  if (measuring()) return Count(size);
  if (!reading()) {
    written_->append(static_cast<const char*>(bytes), size);
    return;
  }
  if (size > unread_.size()) throw std::runtime_error("the saved state is cut short");
  unread_.remove_prefix(unread_.copy(static_cast<char*>(bytes), size));
}

// All the first bytes, then all the second, and so on. The upper ones vary little, which a compressor sees only so.
void Archive::TransferNumbers(void* numbers, size_t count, size_t width) {
  if (width == 1 || measuring()) return TransferBytes(numbers, count * width);
  std::string plane(count, '\0');
  char* const together = plane.data();
  for (size_t byte = 0; byte < width && count > 0; ++byte) {
    char* const apart = static_cast<char*>(numbers) + byte;
    if (reading()) {
      TransferBytes(together, count);
      for (size_t i = 0; i < count; ++i) apart[i * width] = together[i];
    } else {
      for (size_t i = 0; i < count; ++i) together[i] = apart[i * width];
      TransferBytes(together, count);
    }
  }
}

size_t Archive::TransferSize(size_t size) {
  uint64_t stored = size;
  Compactly(stored);
  if (reading() && stored > unread_.size()) throw std::runtime_error("the saved state is damaged or cut short");
  return stored;
}

}  // namespace fleetlio
