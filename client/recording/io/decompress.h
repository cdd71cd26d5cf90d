#pragma once

#include <cstdint>
#include <filesystem>
#include <string_view>

#include "client/recording/io/bytes.h"

namespace fleetlio::recording {

enum class Compression { kNone, kLz4, kBzip2, kZstd };

inline constexpr std::string_view kZstdMagic = "\x28\xB5\x2F\xFD";

// By the name that a ROS 1 bag or an MCAP file gives it.
Compression CompressionNamed(std::string_view name);

// Decompresses into memory. Input that is cut short gives as much as it holds; damage, or more than `max_size` bytes,
// throws Error.
ByteReader Decompress(Compression compression, ByteReader input, uint64_t max_size);

// A whole zstd file, decompressed into a temporary file that lasts as long as this object.
class DecompressedFile {
 public:
  explicit DecompressedFile(ByteReader input);
  DecompressedFile(const DecompressedFile&) = delete;
  DecompressedFile& operator=(const DecompressedFile&) = delete;
  ~DecompressedFile();

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace fleetlio::recording
