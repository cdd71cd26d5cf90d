#include "client/recording/bags/container.h"

#include <algorithm>
#include <set>

#include "client/recording/bags/mcap_format.h"
#include "client/recording/bags/ros1_format.h"
#include "client/recording/io/decompress.h"
#include "client/recording/io/fail.h"
#include "client/recording/limits.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {
namespace {

std::unique_ptr<Container> OpenPlainContainer(const std::filesystem::path& path) {
  const ByteReader file = ByteReader::OpenFile(path);
  if (file.StartsWith(ros1::kMagic)) return OpenRos1Bag(file);
  if (file.StartsWith(mcap::kMagic)) return OpenMcap(file);
  if (file.StartsWith("SQLite format 3")) return OpenSqliteBag(path);

  if (file.empty()) Fail("the file is empty");
  if (file.StartsWith("#ROS"))
    Fail("only version 2.0 of ROS 1 bags can be read, and this begins {}", Quoted(file.Peek(12)));
  if (file.StartsWith("PK\3\4") || file.StartsWith("\x1F\x8B")) Fail("this is an archive; unpack it first");
  if (file.StartsWith("version https://git-lfs")) Fail("this is a Git LFS pointer; fetch the file with 'git lfs pull'");
  if (file.StartsWith("\xD4\xC3\xB2\xA1") || file.StartsWith("\n\r\r\n")) {
    Fail("this is a capture of raw packets; run the LiDAR's driver on it first, and record its point clouds");
  }
  Fail("this is not a ROS 1 bag, a ROS 2 bag or an MCAP file; it begins {}", Quoted(file.Peek(16)));
}

}  // namespace

void Index::Add(uint32_t channel, int64_t arrival_ns) {
  Block& block = blocks.back();
  block.first_ns = std::min(block.first_ns, arrival_ns);
  const auto place = std::ranges::lower_bound(block.channels, channel);
  if (place == block.channels.end() || *place != channel) block.channels.insert(place, channel);
  ++counts[channel];
}

bool Index::IsConsistent(uint64_t end) const {
  const auto is_known = [&](uint32_t channel) { return channels.contains(channel); };
  std::set<uint64_t> positions;
  return std::ranges::all_of(counts, is_known, &std::pair<const uint32_t, uint64_t>::first) &&
         std::ranges::all_of(blocks, [&](const Block& block) {
           return block.position < end && positions.insert(block.position).second &&
                  std::ranges::all_of(block.channels, is_known);
         });
}

std::unique_ptr<Container> OpenContainer(const std::filesystem::path& path) {
  const ByteReader file = ByteReader::OpenFile(path);
  // The temporary file loses its name at once, and its space when the container closes it.
  return file.StartsWith(kZstdMagic) ? OpenPlainContainer(DecompressedFile(file).path()) : OpenPlainContainer(path);
}

ByteReader ExpandChunk(std::string_view compression_name, ByteReader data, uint64_t size, bool cut) {
  const Compression compression = CompressionNamed(compression_name);
  if (compression == Compression::kNone) return data;
  CheckLimit(size, kMaxChunkBytes, "bytes in a decompressed chunk");
  ByteReader records = Decompress(compression, std::move(data), cut && size == 0 ? kMaxChunkBytes : size);
  if (!cut && records.remaining() != size) Fail("a chunk of {} bytes decompresses to {}", size, records.remaining());
  return records;
}

Encoding EncodingNamed(std::string_view name) {
  if (name == "cdr") return Encoding::kCdr;
  return name == "ros1" ? Encoding::kRos1 : Encoding::kUnknown;
}

}  // namespace fleetlio::recording
