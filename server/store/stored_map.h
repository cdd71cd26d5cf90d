#pragma once

#include <absl/functional/function_ref.h>

#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "fleetlio/v1/maps.pb.h"
#include "server/store/map_format.h"
#include "server/store/store.h"

namespace fleetlio {

// Never fails: a record that cannot be read gets a `problem`.
v1::MapInfo DescribeMap(const MapRecord& record);

// Throws NOT_FOUND, naming what the tenant does have.
[[noreturn]] void RefuseMissingMap(Store& store, const Key& map, uint32_t version);

// One version of a map, which stays readable for as long as this object lives, even if it is deleted. Whatever is
// missing, damaged or too new is a StatusError that names the map.
class StoredMap final : public TileSource {
 public:
  using PointVisitor = absl::FunctionRef<void(TileKey, std::span<const TilePoint>)>;

  StoredMap(Store& store, const std::string& tenant, const v1::MapVersion& wanted);
  explicit StoredMap(HeldMap held);

  const v1::MapInfo& info() const { return info_; }
  int64_t content_id() const { return content_->id(); }

  // Reads every tile, and checks it. If their compressed bytes fit in `room_bytes` they are kept, and the store is not
  // read again. Returns how much of the room that took.
  size_t Verify(size_t room_bytes);
  // At most `kMaxPartPoints` at a time. A resolution of 0 gives every point.
  void ForEachPart(double resolution_m, PointVisitor visit) const;

  std::vector<TileKey> Keys() const override;
  // A tile of more than `Thinner::kMaxPoints` is thinned.
  absl::StatusOr<Tile> Load(TileKey key) const override;

 private:
  void ReadParts(const TileEntry& entry, absl::FunctionRef<void(const std::string&)> visit) const;
  void ReadPoints(const TileEntry& entry, PointVisitor visit) const;
  std::vector<TilePoint> ReadThinned(const TileEntry& entry, double resolution_m) const;
  [[noreturn]] void RefuseTile(TileKey key, std::string_view fault) const;

  v1::MapInfo info_;
  std::vector<TileEntry> index_;  // in the order of the keys
  std::unique_ptr<MapContent> content_;
  std::map<TileKey, std::vector<std::string>> kept_parts_;
};

}  // namespace fleetlio
