#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

namespace fleetlio::codec {

// A view of bytes that lie in several pieces, as a large message does when it comes off the network.
class ScatteredBytes {
 public:
  void Clear() { pieces_.clear(); }
  void Append(std::string_view piece);
  // Appends `size` bytes of `other`, from `offset` on.
  void Append(const ScatteredBytes& other, size_t offset, size_t size);

  size_t size() const { return pieces_.empty() ? 0 : pieces_.back().end; }
  // The bytes from `offset`, which is less than the size, to the end of their piece.
  std::string_view ContiguousFrom(size_t offset) const;
  void CopyTo(char* destination, size_t offset, size_t size) const;

 private:
  struct Piece {
    std::string_view bytes;
    size_t end = 0;
  };

  template <typename Visitor>
  void Visit(size_t offset, size_t size, Visitor visitor) const;

  std::vector<Piece> pieces_;
};

}  // namespace fleetlio::codec
