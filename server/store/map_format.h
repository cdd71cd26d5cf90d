#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/mapping/tile.h"

// The bytes of a stored map, as docs/store.md describes them.
namespace fleetlio {

inline constexpr uint32_t kMapFormatVersion = 1;
inline constexpr size_t kMaxPartPoints = 1 << 16;
inline constexpr size_t kMaxMapTiles = 250'000;
// Beyond it, a tile's 32-bit heights would lose millimetres.
inline constexpr double kMaxMapHeightM = 16'384;

// One row of a map's index.
struct TileEntry {
  TileKey key;
  uint32_t parts = 0;
  uint32_t checksum = 0;  // of all its parts, so that one that is missing or misplaced shows too

  void Count(std::string_view part);
};

// Decoding gives nothing if the bytes are damaged.
std::string EncodeIndex(std::span<const TileEntry> index);
std::optional<std::vector<TileEntry>> DecodeIndex(std::string_view sealed);

std::string EncodePart(std::span<const TilePoint> points);
std::optional<std::vector<TilePoint>> DecodePart(std::string_view sealed);

// Throws INVALID_ARGUMENT unless a map may have this name.
void CheckMapName(const std::string& name);

}  // namespace fleetlio
