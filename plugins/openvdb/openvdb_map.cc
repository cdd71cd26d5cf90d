#include "plugins/openvdb/boost_for_clang.h"

#include <openvdb/tree/Tree.h>
#include <openvdb/tree/ValueAccessor.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "plugins/api/plugin_table.h"
#include "plugins/api/point_arena.h"
#include "plugins/api/pool.h"
#include "plugins/openvdb/identity.h"

namespace fleetlio::plugin {
namespace {

// A cell is an active voxel and a block is a leaf. As in OpenVDB's own point grids, a voxel's value is an index to its
// data, because a leaf stores a value for each of its voxels, active or not.
using Tree = openvdb::tree::Tree4<uint32_t, 5, 4, 3>::Type;
using Upper = Tree::RootNodeType::ChildNodeType;
using Lower = Upper::ChildNodeType;
using Leaf = Tree::LeafNodeType;
static_assert(Leaf::DIM == kBlockCells);

// An accessor remembers its last path through the tree, so each call, and thus each thread, has its own. None outlives
// its call, so they need not register with the tree.
using Writer = openvdb::tree::ValueAccessor<Tree, /*IsSafe=*/false>;
using Reader = openvdb::tree::ValueAccessor<const Tree, /*IsSafe=*/false>;

openvdb::Coord ToCoord(const Vec3i& cell) { return {cell.x, cell.y, cell.z}; }

class OpenVdbMap final : public Map {
 public:
  static constexpr const char* kName = kOpenVdbName;
  static constexpr const char* kDescription = kOpenVdbDescription;

  explicit OpenVdbMap(const Rules& rules) : Map(rules), arena_(rules) {}
  // Left to itself, the tree would start threads to delete its nodes.
  ~OpenVdbMap() override { tree_.root().clear(); }

  void Insert(const Batch& points, uint8_t* kept) override {
    Writer voxels(tree_);
    SurfaceUpdater surfaces(rules());
    for (size_t i = 0; i < points.size(); ++i) {
      if (!points.IsUsable(i)) continue;
      const auto [index, point] = points.Place(i);
      const BlockId block = ledger().Reach(BlockOf(index));
      uint32_t id = voxels.getValue(ToCoord(index));
      if (id == 0) {
        id = cells_.Allocate();
        voxels.setValue(ToCoord(index), id);
        ledger().CountCell(block);
      }
      PackedCell& cell = cells_[id];
      surfaces.Add(cell.surface, point.offset);
      if (!arena_.HasRoom(cell) || rules().IsCrowded(point.offset, cell.Offsets())) continue;
      arena_.Append(cell, point);
      ledger().CountPoint(block);
      kept[i] = 1;
    }
    surfaces.Finish();
  }

  void FindNeighbors(const NeighborSearch& search) const override {
    const Reader voxels(tree_);
    search.AnswerAllFromCells([&](const Vec3i& cell) { return cells_[voxels.getValue(ToCoord(cell))].Offsets(); });
  }

  void FindSurfaces(const SurfaceSearch& search) const override {
    const Reader voxels(tree_);
    search.AnswerAll(
        [&](const Vec3i& cell) -> const Surface& { return cells_[voxels.getValue(ToCoord(cell))].surface; });
  }

  void ReadBlock(BlockId block, const CellVisitor& visit) const override {
    std::array<CellPoint, FLEETLIO_MAP_MAX_CELL_POINTS> buffer;
    for (auto voxel = LeafOf(block).cbeginValueOn(); voxel; ++voxel) {
      const openvdb::Coord index = voxel.getCoord();
      visit({{index.x(), index.y(), index.z()}, cells_[*voxel].surface, cells_[*voxel].Unpack(buffer)});
    }
  }

  void RestoreCell(BlockId /*block*/, const CellView& view) override {
    const uint32_t id = cells_.Allocate();
    tree_.setValue(ToCoord(view.cell), id);
    arena_.Restore(cells_[id], view);
  }

  // A tile takes the place of the leaf, and then of each ancestor that has no other child.
  void EraseBlock(BlockId block) override {
    for (auto voxel = LeafOf(block).cbeginValueOn(); voxel; ++voxel) {
      arena_.Release(cells_[*voxel]);
      cells_.Free(*voxel);
    }
    const openvdb::Coord origin = LeafOf(block).origin();
    tree_.addTile(Lower::LEVEL, origin, 0, false);
    if (!tree_.probeConstNode<Lower>(origin)->getChildMask().isOff()) return;
    tree_.addTile(Upper::LEVEL, origin, 0, false);
    if (!tree_.probeConstNode<Upper>(origin)->getChildMask().isOff()) return;
    tree_.addTile(Tree::RootNodeType::LEVEL, origin, 0, false);
    tree_.root().eraseBackgroundTiles();
  }

  // Counted, since memUsage() would visit every leaf.
  size_t Bytes() const override {
    const auto nodes = tree_.nodeCount();
    return nodes[Leaf::LEVEL] * (sizeof(Leaf) + Leaf::SIZE * sizeof(uint32_t)) + nodes[Lower::LEVEL] * sizeof(Lower) +
           nodes[Upper::LEVEL] * sizeof(Upper) + cells_.bytes() + arena_.bytes();
  }

 private:
  const Leaf& LeafOf(BlockId block) const { return *tree_.probeConstLeaf(ToCoord(CellsOf(ledger()[block].block).min)); }

  Tree tree_{0};
  Pool<PackedCell> cells_;
  PointArena arena_;
};

}  // namespace
}  // namespace fleetlio::plugin

const FleetlioMapPlugin* fleetlio_map_plugin(uint32_t server_abi_major, uint32_t server_abi_minor) {
  return fleetlio::plugin::PluginTable<fleetlio::plugin::OpenVdbMap>(server_abi_major, server_abi_minor);
}
