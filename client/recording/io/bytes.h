#pragma once

#include <bit>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace fleetlio::recording {

static_assert(std::endian::native == std::endian::little, "The formats' numbers are copied as they are");

// Bytes that can be read at any position: a file, a decompressed chunk or a database's blob.
class ByteSource {
 public:
  virtual ~ByteSource() = default;
  virtual void Read(uint64_t position, std::span<char> out) = 0;
  virtual uint64_t bytes_in_memory() const { return 0; }
};

// A cursor over a range of a source, which it keeps alive. Copying one copies no bytes, so a message can be handed on
// unread and its points read straight into their destination. Reading beyond the range throws Error.
class ByteReader {
 public:
  ByteReader() = default;
  ByteReader(std::shared_ptr<ByteSource> source, uint64_t size) : source_(std::move(source)), end_(size) {}
  static ByteReader OpenFile(const std::filesystem::path& path);
  static ByteReader FromString(std::string bytes);

  // Counted from the start of the source.
  uint64_t position() const { return position_; }
  uint64_t remaining() const { return end_ - position_; }
  bool empty() const { return position_ == end_; }
  uint64_t bytes_in_memory() const { return source_ ? source_->bytes_in_memory() : 0; }

  // A cursor that is `offset` further on.
  ByteReader After(uint64_t offset) const;
  // The next bytes, or as many as there are, without moving.
  std::string Peek(uint64_t size) const;
  bool StartsWith(std::string_view magic) const { return Peek(magic.size()) == magic; }

  void Skip(uint64_t size);
  ByteReader Take(uint64_t size);
  void ReadInto(std::span<char> out);
  std::string ReadBytes(uint64_t size);

  template <typename T>
  T Read() {
    T value;
    ReadInto({reinterpret_cast<char*>(&value), sizeof value});
    return value;
  }

 private:
  std::shared_ptr<ByteSource> source_;
  uint64_t position_ = 0;
  uint64_t end_ = 0;
};

// The number that `bytes` begins with, which must hold one.
template <typename T>
T Load(std::string_view bytes) {
  T value;
  bytes.copy(reinterpret_cast<char*>(&value), sizeof value);
  return value;
}

// The values' bytes, little-endian and without padding.
template <typename... Numbers>
std::string Pack(Numbers... values) {
  static_assert((std::is_arithmetic_v<Numbers> && ...));
  std::string bytes;
  (bytes.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
  return bytes;
}

// The bytes after their 32-bit length.
std::string WithLength(std::string_view bytes);

}  // namespace fleetlio::recording
