#include "proto/cpp/scattered_bytes.h"

#include <algorithm>

namespace fleetlio::codec {

template <typename Visitor>
void ScatteredBytes::Visit(size_t offset, size_t size, Visitor visitor) const {
  for (const size_t end = offset + size; offset < end;) {
    const std::string_view piece = ContiguousFrom(offset).substr(0, end - offset);
    visitor(piece);
    offset += piece.size();
  }
}

void ScatteredBytes::Append(std::string_view piece) {
  if (!piece.empty()) pieces_.push_back({piece, size() + piece.size()});
}

void ScatteredBytes::Append(const ScatteredBytes& other, size_t offset, size_t size) {
  other.Visit(offset, size, [&](std::string_view piece) { Append(piece); });
}

std::string_view ScatteredBytes::ContiguousFrom(size_t offset) const {
  const Piece& piece = *std::ranges::upper_bound(pieces_, offset, {}, &Piece::end);
  return piece.bytes.substr(piece.bytes.size() - (piece.end - offset));
}

void ScatteredBytes::CopyTo(char* destination, size_t offset, size_t size) const {
  Visit(offset, size, [&](std::string_view piece) { destination += piece.copy(destination, piece.size()); });
}

}  // namespace fleetlio::codec
