#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <new>
#include <vector>

namespace fleetlio::plugin {

// Objects with 32-bit ids. They never move, so growth copies nothing. Id 0 is never handed out and holds T{}: a
// look-up can follow "none" like any other id, without a branch.
template <class T>
class Pool {
 public:
  Pool() { Allocate(); }

  T& operator[](uint32_t id) { return (*chunks_[id / kChunkSize])[id % kChunkSize]; }
  const T& operator[](uint32_t id) const { return (*chunks_[id / kChunkSize])[id % kChunkSize]; }
  // Every id in use is below this.
  uint32_t end() const { return end_; }
  size_t bytes() const { return chunks_.size() * sizeof(Chunk) + free_.capacity() * sizeof(uint32_t); }

  // The object is T{}.
  uint32_t Allocate() {
    if (!free_.empty()) {
      const uint32_t id = free_.back();
      free_.pop_back();
      return id;
    }
    if (end_ == std::numeric_limits<uint32_t>::max()) throw std::bad_alloc();
    if (end_ % kChunkSize == 0) chunks_.push_back(std::make_unique<Chunk>());
    return end_++;
  }

  void Free(uint32_t id) {
    (*this)[id] = T{};
    free_.push_back(id);
  }

 private:
  static constexpr uint32_t kChunkSize = sizeof(T) <= 64 ? 1024 : 256;
  using Chunk = std::array<T, kChunkSize>;

  std::vector<std::unique_ptr<Chunk>> chunks_;
  std::vector<uint32_t> free_;
  uint32_t end_ = 0;
};

}  // namespace fleetlio::plugin
