#pragma once

#include <absl/container/flat_hash_map.h>

#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "fleetlio/v1/maps.pb.h"
#include "server/store/map_format.h"
#include "server/store/store.h"

namespace fleetlio {

// Writes one new version of a map, in bounded memory whatever the number and order of its points. Nobody sees it before
// `Publish`, and without that it leaves nothing. Throws StatusError.
class MapWriter final : public TileSink {
 public:
  MapWriter(Store& store, Key map);

  // The point is finite.
  void Add(const Vector3d& point_in_map, float intensity);
  absl::Status Write(const Tile& tile) override;

  // `info` says where the map came from; the rest is filled in.
  v1::MapInfo Publish(v1::MapInfo info = {});

 private:
  void FlushPoints();
  void AppendParts(const Tile& tile);
  void FlushParts();

  Store& store_;
  Key map_;
  std::unique_ptr<MapContent> content_;

  absl::flat_hash_map<std::pair<int32_t, int32_t>, Tile> waiting_tiles_;
  size_t waiting_points_ = 0;
  std::vector<TilePart> waiting_parts_;
  size_t waiting_bytes_ = 0;

  std::map<TileKey, TileEntry> index_;
  Eigen::AlignedBox3d bounds_;
  uint64_t points_ = 0;
  uint64_t bytes_ = 0;
};

}  // namespace fleetlio
