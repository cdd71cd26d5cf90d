// A whole map plugin, with the plainest storage there is. docs/map-plugins.md says how to build, check and use it.
#include <cstddef>
#include <cstdint>
#include <map>
#include <ranges>
#include <vector>

#include "plugins/api/plugin_table.h"

namespace {

using namespace fleetlio::plugin;

struct Cell {
  Surface surface;
  std::vector<CellPoint> points;

  auto Offsets() const { return points | std::views::transform(&CellPoint::offset); }
};

class OrderedMap final : public Map {
 public:
  static constexpr char kName[] = "ordered-map";
  static constexpr char kDescription[] = "An example: cells in a std::map";

  using Map::Map;

  void Insert(const Batch& points, uint8_t* kept) override {
    SurfaceUpdater surfaces(rules());
    for (size_t i = 0; i < points.size(); ++i) {
      if (!points.IsUsable(i)) continue;
      const auto [index, point] = points.Place(i);
      const BlockId block = ledger().Reach(BlockOf(index));
      const auto [entry, is_new] = blocks_[block].try_emplace(index);
      if (is_new) ledger().CountCell(block);

      Cell& cell = entry->second;
      surfaces.Add(cell.surface, point.offset);
      const bool is_full = cell.points.size() == rules().config().max_cell_points;
      if (is_full || rules().IsCrowded(point.offset, cell.Offsets())) continue;
      cell.points.push_back(point);
      ledger().CountPoint(block);
      kept[i] = 1;
    }
    surfaces.Finish();
  }

  void FindNeighbors(const NeighborSearch& search) const override {
    search.AnswerAllFromCells([&](const Vec3i& index) { return Find(index).Offsets(); });
  }

  void FindSurfaces(const SurfaceSearch& search) const override {
    search.AnswerAll([&](const Vec3i& index) -> const Surface& { return Find(index).surface; });
  }

  void ReadBlock(BlockId block, const CellVisitor& visit) const override {
    for (const auto& [index, cell] : blocks_.at(block)) visit({index, cell.surface, cell.points});
  }

  void RestoreCell(BlockId block, const CellView& view) override {
    blocks_[block][view.cell] = {view.surface, {view.points.begin(), view.points.end()}};
  }

  void EraseBlock(BlockId block) override { blocks_.erase(block); }

  size_t Bytes() const override { return ledger().cells() * sizeof(Cell) + ledger().points() * sizeof(CellPoint); }

 private:
  const Cell& Find(const Vec3i& index) const {
    const auto block = blocks_.find(ledger().Find(BlockOf(index)));
    if (block == blocks_.end()) return empty_;
    const auto entry = block->second.find(index);
    return entry == block->second.end() ? empty_ : entry->second;
  }

  std::map<BlockId, std::map<Vec3i, Cell>> blocks_;
  const Cell empty_{};
};

}  // namespace

const FleetlioMapPlugin* fleetlio_map_plugin(uint32_t server_abi_major, uint32_t server_abi_minor) {
  return PluginTable<OrderedMap>(server_abi_major, server_abi_minor);
}
