#include <array>
#include <cstddef>
#include <cstdint>

#include "plugins/api/plugin_table.h"
#include "plugins/hash_voxel/cell_store.h"
#include "plugins/hash_voxel/kernels.h"

namespace fleetlio::plugin {
namespace {

class HashVoxelMap final : public Map {
 public:
  static constexpr char kName[] = "hash-voxel";
  static constexpr char kDescription[] = "Cells in a flat hash table of blocks, searched with vector instructions";

  explicit HashVoxelMap(const Rules& rules) : Map(rules), store_(rules) {}

  void Insert(const Batch& points, uint8_t* kept) override { InsertPoints(rules(), points, ledger(), store_, kept); }
  void FindNeighbors(const NeighborSearch& search) const override { SearchNeighbors(search, ledger(), store_); }
  void FindSurfaces(const SurfaceSearch& search) const override { SearchSurfaces(search, ledger(), store_); }

  void ReadBlock(BlockId block, const CellVisitor& visit) const override {
    std::array<CellPoint, FLEETLIO_MAP_MAX_CELL_POINTS> buffer;
    store_.ForEachCell(block, ledger()[block].block, [&](const Vec3i& cell, CellStore::CellId id) {
      visit({cell, store_[id].surface, store_[id].Unpack(buffer)});
    });
  }

  void RestoreCell(BlockId block, const CellView& view) override {
    store_.Admit(block);
    store_.arena().Restore(store_[store_.Add(block, view.cell)], view);
  }

  void EraseBlock(BlockId block) override { store_.Erase(block); }
  size_t Bytes() const override { return store_.bytes(); }

 private:
  CellStore store_;
};

}  // namespace
}  // namespace fleetlio::plugin

const FleetlioMapPlugin* fleetlio_map_plugin(uint32_t server_abi_major, uint32_t server_abi_minor) {
  return fleetlio::plugin::PluginTable<fleetlio::plugin::HashVoxelMap>(server_abi_major, server_abi_minor);
}
