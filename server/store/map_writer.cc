#include "server/store/map_writer.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "server/base/text.h"
#include "server/store/envelope.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

// When this many points wait, each tile's become a part. So points need no sorting, at the price of smaller parts.
constexpr size_t kMaxWaitingPoints = 1 << 21;
// One transaction's worth: small enough not to hold up other writers.
constexpr size_t kMaxWaitingBytes = size_t{4} << 20;

void CheckWithinReach(const Vector3d& point) {
  if (point.head<2>().cwiseAbs().maxCoeff() <= kMaxMapCoordinateM && std::abs(point.z()) <= kMaxMapHeightM) return;
  throw StatusError(
      absl::StatusCode::kOutOfRange,
      fmt::format("The point ({:.9g}, {:.9g}, {:.9g}) is beyond a map's reach: {:.0f} m along x and y, and {:.0f} m "
                  "along z. A map is in metres and level, with z up.",
                  point.x(), point.y(), point.z(), kMaxMapCoordinateM, kMaxMapHeightM));
}

void CheckTileCount(size_t tiles) {
  if (tiles <= kMaxMapTiles) return;
  throw StatusError(absl::StatusCode::kOutOfRange,
                    fmt::format("The map covers more than {} tiles of {:g} m, which is the limit. Is it in metres?",
                                kMaxMapTiles, kTileSizeM));
}

void SetCorner(const Vector3d& corner, v1::Vector3& message) {
  message.set_x(corner.x());
  message.set_y(corner.y());
  message.set_z(corner.z());
}

}  // namespace

MapWriter::MapWriter(Store& store, Key map) : store_(store), map_(std::move(map)) {
  CheckMapName(map_.name);
  content_ = store.CreateContent();
}

void MapWriter::Add(const Vector3d& point_in_map, float intensity) {
  CheckWithinReach(point_in_map);
  const TileKey key = TileKey::Containing(point_in_map);
  Tile& tile = waiting_tiles_[{key.x, key.y}];
  tile.key = key;
  tile.Add(point_in_map, intensity);
  CheckTileCount(waiting_tiles_.size());
  if (++waiting_points_ == kMaxWaitingPoints) FlushPoints();
}

absl::Status MapWriter::Write(const Tile& tile) {
  return StatusOf([&] { AppendParts(tile); });
}

void MapWriter::FlushPoints() {
  std::vector<Tile> tiles;
  tiles.reserve(waiting_tiles_.size());
  for (auto& [key, tile] : waiting_tiles_) tiles.push_back(std::move(tile));
  waiting_tiles_.clear();
  waiting_points_ = 0;
  std::ranges::sort(tiles, {}, &Tile::key);
  for (const Tile& tile : tiles) AppendParts(tile);
}

void MapWriter::AppendParts(const Tile& tile) {
  for (size_t i = 0; i < tile.points.size(); ++i) bounds_.extend(tile[i]);
  points_ += tile.points.size();
  for (std::span rest(tile.points); !rest.empty();) {
    const std::span part = rest.first(std::min(rest.size(), kMaxPartPoints));
    rest = rest.subspan(part.size());
    TileEntry& entry = index_.try_emplace(tile.key, TileEntry{tile.key}).first->second;
    CheckTileCount(index_.size());
    waiting_parts_.push_back({{tile.key.x, tile.key.y, entry.parts}, EncodePart(part)});
    entry.Count(waiting_parts_.back().bytes);
    waiting_bytes_ += waiting_parts_.back().bytes.size();
    if (waiting_bytes_ >= kMaxWaitingBytes) FlushParts();
  }
}

void MapWriter::FlushParts() {
  content_->Write(waiting_parts_);
  waiting_parts_.clear();
  bytes_ += std::exchange(waiting_bytes_, 0);
}

v1::MapInfo MapWriter::Publish(v1::MapInfo info) {
  FlushPoints();
  FlushParts();
  if (points_ == 0) {
    throw StatusError(absl::StatusCode::kInvalidArgument,
                      fmt::format("The map {} would have no points, so it was not saved.", Quoted(map_.name)));
  }
  info.set_created_unix_ns(UnixNowNs());
  info.set_points(points_);
  info.set_tiles(index_.size());
  info.set_stored_bytes(bytes_);
  const auto just_above = [](double value) { return std::nextafter(value, std::numeric_limits<double>::max()); };
  SetCorner(bounds_.min(), *info.mutable_bounds()->mutable_min());
  SetCorner(bounds_.max().unaryExpr(just_above), *info.mutable_bounds()->mutable_max());

  std::vector<TileEntry> index;
  index.reserve(index_.size());
  for (const auto& [key, entry] : index_) index.push_back(entry);
  const uint32_t version = store_.PublishMap({map_, 0, kMapFormatVersion, Seal(info)}, EncodeIndex(index), *content_);
  info.mutable_map()->set_name(map_.name);
  info.mutable_map()->set_version(version);
  info.set_format_version(kMapFormatVersion);
  return info;
}

}  // namespace fleetlio
