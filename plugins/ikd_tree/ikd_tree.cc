#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <tuple>
#include <vector>

#include "plugins/api/plugin_table.h"
#include "plugins/ikd_tree/cell_table.h"
#include "plugins/ikd_tree/kd_tree.h"

namespace fleetlio::plugin {
namespace {

class IkdTreeMap final : public Map {
 public:
  static constexpr char kName[] = "ikd-tree";
  static constexpr char kDescription[] = "The kept points in an incremental k-d tree";

  using Map::Map;

  void Insert(const Batch& points, uint8_t* kept) override {
    SurfaceUpdater surfaces(rules());
    for (size_t i = 0; i < points.size(); ++i) {
      if (!points.IsUsable(i)) continue;
      const auto [index, point] = points.Place(i);
      const BlockId block = ledger().Reach(BlockOf(index));
      CellTable::Cell& cell = cells_.FindOrAdd(block, index, [&] { ledger().CountCell(block); });
      surfaces.Add(cell.surface, point.offset);
      if (cell.kept == rules().config().max_cell_points || (cell.kept > 0 && IsCrowded(index, point))) continue;
      tree_.Insert(PositionOf(index, point), point.intensity);
      ++cell.kept;
      ledger().CountPoint(block);
      kept[i] = 1;
    }
    surfaces.Finish();
  }

  void FindNeighbors(const NeighborSearch& search) const override {
    const KdTree::Position origin = search.queries().origin().As<int64_t>();
    search.AnswerAll([&](Nearest& nearest) { tree_.FindNearest(origin, nearest); });
  }

  void FindSurfaces(const SurfaceSearch& search) const override {
    search.AnswerAll(
        [&](const Vec3i& cell) -> const Surface& { return cells_.Find(ledger().Find(BlockOf(cell)), cell).surface; });
  }

  void ReadBlock(BlockId block, const CellVisitor& visit) const override {
    const Vec3i index = ledger()[block].block;
    const std::vector<CellPoint> points = PointsByCell(index);
    std::span<const CellPoint> rest = points;
    cells_.ForEachCell(block, [&](uint16_t number, const CellTable::Cell& cell) {
      visit({NumberedCell(index, number), cell.surface, rest.first(cell.kept)});
      rest = rest.subspan(cell.kept);
    });
  }

  void RestoreCell(BlockId block, const CellView& view) override {
    cells_.FindOrAdd(block, view.cell, [] {}) = {view.surface, static_cast<uint32_t>(view.points.size())};
    for (const CellPoint& point : view.points) tree_.Insert(PositionOf(view.cell, point), point.intensity);
  }

  void EraseBlock(BlockId block) override {
    tree_.Delete(RegionOf(CellsOf(ledger()[block].block)));
    cells_.Erase(block);
  }

  size_t Bytes() const override { return tree_.bytes() + cells_.bytes(); }

 private:
  KdTree::Position CornerOf(const Vec3i& cell) const { return cell.As<int64_t>() * rules().cell_steps(); }
  KdTree::Region RegionOf(const Box<int32_t>& cells) const {
    return {CornerOf(cells.min), CornerOf(cells.max + 1) - 1};
  }
  KdTree::Position PositionOf(const Vec3i& cell, const CellPoint& point) const {
    return CornerOf(cell) + point.offset.As<int64_t>();
  }

  // Down-sampling on the tree.
  bool IsCrowded(const Vec3i& cell, const CellPoint& point) const {
    return tree_.HasPointNear(RegionOf({cell, cell}), PositionOf(cell, point), rules().min_squared_spacing());
  }

  // Fully sorted, because the tree has another shape after a load.
  std::vector<CellPoint> PointsByCell(const Vec3i& block) const {
    const KdTree::Region region = RegionOf(CellsOf(block));
    std::vector<KdTree::Point> found;
    tree_.Collect(region, found);

    const int32_t steps = rules().cell_steps();
    std::vector<std::tuple<uint16_t, Vec3<uint16_t>, uint32_t>> keys;
    keys.reserve(found.size());
    for (const KdTree::Point& point : found) {
      const Vec3i in_block = (point.position - region.min).As<int32_t>();
      const Vec3i cell{in_block.x / steps, in_block.y / steps, in_block.z / steps};
      keys.emplace_back(NumberInBlock(cell), (in_block - cell * steps).As<uint16_t>(),
                        std::bit_cast<uint32_t>(point.intensity));
    }
    std::ranges::sort(keys);

    std::vector<CellPoint> points;
    points.reserve(keys.size());
    for (const auto& [number, offset, intensity] : keys) points.push_back({offset, std::bit_cast<float>(intensity)});
    return points;
  }

  KdTree tree_;
  CellTable cells_;
};

}  // namespace
}  // namespace fleetlio::plugin

const FleetlioMapPlugin* fleetlio_map_plugin(uint32_t server_abi_major, uint32_t server_abi_minor) {
  return fleetlio::plugin::PluginTable<fleetlio::plugin::IkdTreeMap>(server_abi_major, server_abi_minor);
}
