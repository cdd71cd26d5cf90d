// The envelope of a saved map, which is the same in every format version: a tag, the version, the contents, and a
// checksum of all three. Numbers are little-endian.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>
#include <vector>

#include "plugins/api/error.h"
#include "plugins/api/map_plugin.h"

namespace fleetlio::plugin {

static_assert(std::endian::native == std::endian::little);

// Finds damage, not forgery. Each round is reversible, so a change within one word always shows.
class Checksum {
 public:
  // Only the last piece's size may be other than a multiple of eight.
  void Add(std::span<const std::byte> bytes) {
    for (; bytes.size() >= sizeof(uint64_t); bytes = bytes.subspan(sizeof(uint64_t))) Mix(bytes.first<8>());
    if (!bytes.empty()) Mix(bytes);
  }
  uint64_t value() const { return value_; }

 private:
  void Mix(std::span<const std::byte> bytes) {
    uint64_t word = uint64_t{bytes.size()} << 56;
    std::memcpy(&word, bytes.data(), bytes.size());
    value_ = std::rotl((value_ ^ word) * 0x9E3779B97F4A7C15, 29);
  }

  uint64_t value_ = 1;
};

class ArchiveWriter {
 public:
  ArchiveWriter(std::string_view tag, uint32_t version, FleetlioByteSink sink, void* context)
      : sink_(sink), context_(context) {
    for (const char letter : tag) Write(letter);
    Write('\0');
    Write(version);
  }

  // The type must have no padding.
  template <class T>
  void Write(const T& value) {
    static_assert(sizeof(T) <= kSlack);
    std::memcpy(buffer_.data() + size_, &value, sizeof(T));
    size_ += sizeof(T);
    if (size_ >= kPieceSize) SendPiece();
  }

  void Finish() {
    checksum_.Add({buffer_.data(), size_});
    const uint64_t checksum = checksum_.value();
    std::memcpy(buffer_.data() + size_, &checksum, sizeof(checksum));
    Send(size_ + sizeof(checksum));
  }

 private:
  static constexpr size_t kPieceSize = 1 << 16;
  static constexpr size_t kSlack = 64;

  void Send(size_t size) { Require(sink_(context_, buffer_.data(), size) == 0, FLEETLIO_MAP_INTERRUPTED); }
  void SendPiece() {
    checksum_.Add({buffer_.data(), kPieceSize});
    Send(kPieceSize);
    size_ -= kPieceSize;
    std::memcpy(buffer_.data(), buffer_.data() + kPieceSize, size_);
  }

  FleetlioByteSink sink_;
  void* context_;
  std::vector<std::byte> buffer_ = std::vector<std::byte>(kPieceSize + kSlack);
  size_t size_ = 0;
  Checksum checksum_;
};

class ArchiveReader {
 public:
  ArchiveReader(std::string_view tag, uint32_t newest_version, std::span<const std::byte> bytes) : rest_(bytes) {
    Expect(bytes.size() >= sizeof(uint64_t));
    const std::span<const std::byte> checked = bytes.first(bytes.size() - sizeof(uint64_t));
    Checksum checksum;
    checksum.Add(checked);
    rest_ = bytes.last(sizeof(uint64_t));
    Expect(Read<uint64_t>() == checksum.value());

    rest_ = checked;
    for (const char letter : tag) Expect(Read<char>() == letter);
    Expect(Read<char>() == '\0');
    Require(Read<uint32_t>() <= newest_version, FLEETLIO_MAP_NEWER_DATA);
  }

  static void Expect(bool condition) { Require(condition, FLEETLIO_MAP_BAD_DATA); }
  bool AtEnd() const { return rest_.empty(); }

  template <class T>
  T Read() {
    std::array<std::byte, sizeof(T)> bytes;
    Expect(rest_.size() >= bytes.size());
    std::copy_n(rest_.begin(), bytes.size(), bytes.begin());
    rest_ = rest_.subspan(bytes.size());
    return std::bit_cast<T>(bytes);
  }

 private:
  std::span<const std::byte> rest_;
};

}  // namespace fleetlio::plugin
