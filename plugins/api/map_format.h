// The contents of a saved map, version 1:
//   the config; the ledger's clock (u64); then to the end, for each block by (x, y, z):
//     its index (3 i32), when it was reached (u64), its number of cells (u16); then for each cell:
//       its number in the block (u16); if surfaces are kept, the count (u32), mean (3 f32) and covariance (6 f32);
//       its number of points (u8); then for each point, the offset (3 u16) and intensity (f32).
#pragma once

#include <array>
#include <bit>
#include <bitset>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <string_view>

#include "plugins/api/archive.h"
#include "plugins/api/map.h"
#include "plugins/api/map_plugin.h"

namespace fleetlio::plugin {

inline constexpr uint32_t kMapFormatVersion = 1;

namespace internal {

inline void WriteCell(const Rules& rules, const CellView& view, ArchiveWriter& out) {
  out.Write(NumberInBlock(view.cell));
  if (rules.config().max_surface_points > 0) {
    out.Write(view.surface.count);
    out.Write(view.surface.mean_m);
    out.Write(view.surface.covariance);
  }
  out.Write(static_cast<uint8_t>(view.points.size()));
  for (const CellPoint& point : view.points) {
    out.Write(point.offset);
    out.Write(point.intensity);
  }
}

inline Rules ReadRules(ArchiveReader& in) {
  try {
    return Rules(in.Read<FleetlioMapConfig>());
  } catch (const Error&) {
    throw Error(FLEETLIO_MAP_BAD_DATA);
  }
}

inline Surface ReadSurface(const Rules& rules, ArchiveReader& in) {
  if (rules.config().max_surface_points == 0) return {};
  Surface surface;
  surface.count = in.Read<uint32_t>();
  surface.mean_m = in.Read<Vec3f>();
  surface.covariance = in.Read<Symmetric3>();
  surface.normal = LeastAxis(surface.covariance);
  ArchiveReader::Expect(surface.count >= 1 && surface.count <= rules.config().max_surface_points);
  ArchiveReader::Expect(std::isfinite(surface.mean_m.SquaredNorm() + surface.normal.SquaredNorm()));
  return surface;
}

inline void ReadCells(ArchiveReader& in, BlockId id, Map& map) {
  const Rules& rules = map.rules();
  const auto cells = in.Read<uint16_t>();
  ArchiveReader::Expect(cells > 0);
  std::bitset<kCellsInBlock> seen;
  std::array<CellPoint, FLEETLIO_MAP_MAX_CELL_POINTS> buffer;
  for (uint16_t i = 0; i < cells; ++i) {
    const auto number = in.Read<uint16_t>();
    ArchiveReader::Expect(number < kCellsInBlock && !seen[number]);
    seen[number] = true;
    const Surface surface = ReadSurface(rules, in);
    const auto count = in.Read<uint8_t>();
    ArchiveReader::Expect(count <= rules.config().max_cell_points);
    const std::span<CellPoint> points(buffer.data(), count);
    for (CellPoint& point : points) {
      point = {in.Read<Vec3<uint16_t>>(), in.Read<float>()};
      ArchiveReader::Expect(point.offset.MaxCoefficient() < rules.cell_steps());
      map.ledger().CountPoint(id);
    }
    map.ledger().CountCell(id);
    map.RestoreCell(id, {NumberedCell(map.ledger()[id].block, number), surface, points});
  }
}

inline void ReadBlocks(ArchiveReader& in, Map& map) {
  const double block_size_m = map.rules().config().cell_size_m * kBlockCells;
  const double max_index = (FLEETLIO_MAP_MAX_ORIGIN_M + FLEETLIO_MAP_MAX_OFFSET_M) / block_size_m + 1;
  const Box<double> world{Vec3d{} - max_index, Vec3d{} + max_index};
  const auto clock = in.Read<uint64_t>();
  ArchiveReader::Expect(clock < std::numeric_limits<uint64_t>::max() / 2);
  while (!in.AtEnd()) {
    const auto block = in.Read<Vec3i>();
    const auto reached = in.Read<uint64_t>();
    ArchiveReader::Expect(world.Contains(block.As<double>()) && map.ledger().Find(block) == 0);
    ArchiveReader::Expect(reached >= 1 && reached <= clock);
    map.ledger().set_clock(reached);
    ReadCells(in, map.ledger().Reach(block), map);
  }
  map.ledger().set_clock(clock);
}

}  // namespace internal

inline void SaveMap(const Map& map, std::string_view plugin_name, FleetlioByteSink sink, void* context) {
  static_assert(sizeof(FleetlioMapConfig) == 24, "a longer config needs a new format version");
  ArchiveWriter out(plugin_name, kMapFormatVersion, sink, context);
  out.Write(map.rules().config());
  out.Write(map.ledger().clock());
  const CellVisitor write_cell = [&](const CellView& cell) { internal::WriteCell(map.rules(), cell, out); };
  for (const BlockId id : map.ledger().InOrder()) {
    const BlockLedger::Entry& entry = map.ledger()[id];
    out.Write(entry.block);
    out.Write(entry.reached);
    out.Write(entry.cells);
    map.ReadBlock(id, write_cell);
  }
  out.Finish();
}

template <class MapType>
std::unique_ptr<Map> LoadMap(std::string_view plugin_name, std::span<const std::byte> bytes) {
  ArchiveReader in(plugin_name, kMapFormatVersion, bytes);
  std::unique_ptr<Map> map = std::make_unique<MapType>(internal::ReadRules(in));
  internal::ReadBlocks(in, *map);
  return map;
}

}  // namespace fleetlio::plugin
