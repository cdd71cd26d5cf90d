#include "server/store/map_format.h"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>
#include <bit>

#include "server/base/text.h"
#include "server/store/envelope.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

static_assert(std::endian::native == std::endian::little && sizeof(TilePoint) == 16 && sizeof(TileEntry) == 16,
              "Records are stored as they lie in memory.");

constexpr size_t kMaxMapNameBytes = 128;

// The records' first bytes, then their second bytes, and so on: the high bytes of neighbours then compress well.
template <class Record>
std::string EncodeRecords(std::span<const Record> records) {
  const auto* const bytes = reinterpret_cast<const char*>(records.data());
  std::string planes(records.size_bytes(), '\0');
  char* next = planes.data();
  for (size_t plane = 0; plane < sizeof(Record); ++plane) {
    for (size_t i = 0; i < records.size(); ++i) *next++ = bytes[i * sizeof(Record) + plane];
  }
  return Seal(planes);
}

template <class Record>
std::optional<std::vector<Record>> DecodeRecords(std::string_view sealed) {
  const std::optional<std::string> planes = Unseal(sealed);
  if (!planes || planes->size() % sizeof(Record) != 0) return std::nullopt;
  const size_t count = planes->size() / sizeof(Record);
  std::vector<Record> records(count);
  auto* const bytes = reinterpret_cast<char*>(records.data());
  const char* next = planes->data();
  for (size_t plane = 0; plane < sizeof(Record); ++plane) {
    for (size_t i = 0; i < count; ++i) bytes[i * sizeof(Record) + plane] = *next++;
  }
  return records;
}

}  // namespace

void TileEntry::Count(std::string_view part) {
  ++parts;
  checksum = crc32_z(checksum, reinterpret_cast<const Bytef*>(part.data()), part.size());
}

std::string EncodeIndex(std::span<const TileEntry> index) { return EncodeRecords(index); }
std::optional<std::vector<TileEntry>> DecodeIndex(std::string_view sealed) { return DecodeRecords<TileEntry>(sealed); }

std::string EncodePart(std::span<const TilePoint> points) { return EncodeRecords(points); }
std::optional<std::vector<TilePoint>> DecodePart(std::string_view sealed) { return DecodeRecords<TilePoint>(sealed); }

void CheckMapName(const std::string& name) {
  const bool has_control = std::ranges::any_of(name, [](unsigned char c) { return c < ' ' || c == 0x7f; });
  if (!name.empty() && name.size() <= kMaxMapNameBytes && !has_control) return;
  throw StatusError(absl::StatusCode::kInvalidArgument,
                    fmt::format("A map's name has from 1 to {} bytes and no control characters; {} has {} bytes.",
                                kMaxMapNameBytes, Quoted(name), name.size()));
}

}  // namespace fleetlio
