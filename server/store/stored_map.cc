#include "server/store/stored_map.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "server/base/text.h"
#include "server/store/envelope.h"
#include "server/store/status_error.h"
#include "server/store/thinner.h"

namespace fleetlio {
namespace {

constexpr size_t kKeptTileOverheadBytes = 128;

std::string Title(const v1::MapVersion& map) {
  return fmt::format("Version {} of the map {}", map.version(), Quoted(map.name()));
}

std::string Damaged(const v1::MapVersion& map, std::string_view fault) {
  return fmt::format("{} is damaged: {}.", Title(map), fault);
}

HeldMap HoldOrRefuse(Store& store, const Key& map, uint32_t version) {
  CheckMapName(map.name);
  std::optional<HeldMap> held = store.HoldMap(map, version);
  if (!held) RefuseMissingMap(store, map, version);
  return *std::move(held);
}

}  // namespace

v1::MapInfo DescribeMap(const MapRecord& record) {
  v1::MapInfo info;
  const bool too_new = record.format_version > kMapFormatVersion;
  const bool readable = record.format_version == kMapFormatVersion && Unseal(record.info, info);
  info.mutable_map()->set_name(record.key.name);
  info.mutable_map()->set_version(record.version);
  info.set_format_version(record.format_version);
  if (too_new) {
    info.set_problem(fmt::format("{} is in format {}, which needs a newer fleetlio: this one reads up to format {}.",
                                 Title(info.map()), record.format_version, kMapFormatVersion));
  } else if (!readable) {
    info.set_problem(Damaged(info.map(), "its description cannot be read"));
  }
  return info;
}

void RefuseMissingMap(Store& store, const Key& map, uint32_t version) {
  const auto& [tenant, name] = map;
  std::vector<std::string> names;
  std::vector<uint32_t> versions;
  for (const MapRecord& record : store.ListMaps({tenant, ""})) {
    names.push_back(record.key.name);
    if (record.key.name == name) versions.push_back(record.version);
  }
  if (!versions.empty()) {
    throw StatusError(absl::StatusCode::kNotFound, fmt::format("The map {} has no version {}, only {}.", Quoted(name),
                                                               version, fmt::join(versions, ", ")));
  }
  const std::string advice = names.empty() ? "The store has no maps" : "The nearest is " + Quoted(Nearest(name, names));
  throw StatusError(absl::StatusCode::kNotFound, fmt::format("There is no map {}. {}.", Quoted(name), advice));
}

StoredMap::StoredMap(Store& store, const std::string& tenant, const v1::MapVersion& wanted)
    : StoredMap(HoldOrRefuse(store, {tenant, wanted.name()}, wanted.version())) {}

StoredMap::StoredMap(HeldMap held) : info_(DescribeMap(held.record)), content_(std::move(held.content)) {
  if (!info_.problem().empty()) {
    const bool too_new = info_.format_version() > kMapFormatVersion;
    throw StatusError(too_new ? absl::StatusCode::kFailedPrecondition : absl::StatusCode::kDataLoss, info_.problem());
  }
  std::optional<std::vector<TileEntry>> index = DecodeIndex(held.index);
  if (!index || index->size() != info_.tiles()) {
    throw StatusError(absl::StatusCode::kDataLoss, Damaged(info_.map(), "its index of tiles cannot be read"));
  }
  index_ = *std::move(index);
}

size_t StoredMap::Verify(size_t room_bytes) {
  const size_t needed_bytes = info_.stored_bytes() + index_.size() * kKeptTileOverheadBytes;
  const bool fits = needed_bytes <= room_bytes;
  for (const TileEntry& entry : index_) {
    std::vector<std::string> parts;
    ReadParts(entry, [&](const std::string& part) {
      if (fits) parts.push_back(part);
    });
    if (fits) kept_parts_[entry.key] = std::move(parts);
  }
  return fits ? needed_bytes : 0;
}

void StoredMap::ForEachPart(double resolution_m, PointVisitor visit) const {
  for (const TileEntry& entry : index_) {
    if (resolution_m == 0) {
      ReadPoints(entry, visit);
      continue;
    }
    const std::vector<TilePoint> points = ReadThinned(entry, resolution_m);
    for (size_t first = 0; first < points.size(); first += kMaxPartPoints) {
      visit(entry.key, std::span(points).subspan(first, std::min(kMaxPartPoints, points.size() - first)));
    }
  }
}

std::vector<TileKey> StoredMap::Keys() const {
  std::vector<TileKey> keys(index_.size());
  std::ranges::transform(index_, keys.begin(), &TileEntry::key);
  return keys;
}

absl::StatusOr<Tile> StoredMap::Load(TileKey key) const {
  Tile tile{key};
  const auto entry = std::ranges::lower_bound(index_, key, {}, &TileEntry::key);
  if (entry == index_.end() || entry->key != key) return tile;
  absl::Status status = StatusOf([&] { tile.points = ReadThinned(*entry, 0); });
  if (absl::IsUnavailable(status)) ThrowIfFailed(status);  // With its code, so that the track is resumed later.
  if (!status.ok()) return status;
  return tile;
}

void StoredMap::ReadParts(const TileEntry& entry, absl::FunctionRef<void(const std::string&)> visit) const {
  if (const auto kept = kept_parts_.find(entry.key); kept != kept_parts_.end()) {
    for (const std::string& part : kept->second) visit(part);
    return;
  }
  TileEntry found;
  while (found.parts < entry.parts) {
    std::optional<std::string> part;
    const absl::Status status = StatusOf([&] { part = content_->Read({entry.key.x, entry.key.y, found.parts}); });
    if (absl::IsDataLoss(status)) RefuseTile(entry.key, "lies in a broken part of the database");
    ThrowIfFailed(status);
    if (!part) RefuseTile(entry.key, "is missing");
    found.Count(*part);
    visit(*part);
  }
  if (found.checksum != entry.checksum) RefuseTile(entry.key, "fails its checksum");
}

void StoredMap::ReadPoints(const TileEntry& entry, PointVisitor visit) const {
  ReadParts(entry, [&](const std::string& part) {
    const std::optional<std::vector<TilePoint>> points = DecodePart(part);
    if (!points) RefuseTile(entry.key, "fails its checksum");
    visit(entry.key, *points);
  });
}

std::vector<TilePoint> StoredMap::ReadThinned(const TileEntry& entry, double resolution_m) const {
  Thinner thinner(resolution_m);
  ReadPoints(entry, [&](TileKey, std::span<const TilePoint> points) { thinner.Add(points); });
  return thinner.Take();
}

void StoredMap::RefuseTile(TileKey key, std::string_view fault) const {
  const Vector3d origin = key.origin();
  throw StatusError(absl::StatusCode::kDataLoss, Damaged(info_.map(), fmt::format("the tile at ({:.0f}, {:.0f}) {}",
                                                                                  origin.x(), origin.y(), fault)));
}

}  // namespace fleetlio
