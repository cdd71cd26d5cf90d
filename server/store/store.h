#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "server/store/key.h"
#include "server/store/replica_store.h"
#include "server/store/track_store.h"

namespace fleetlio {

// A tile is stored in parts, numbered from 0.
struct PartKey {
  int32_t x = 0;
  int32_t y = 0;
  uint32_t number = 0;
};

struct TilePart {
  PartKey key;
  std::string bytes;
};

// A hold on the tiles of one map version. Tiles stay in the store while they have a name, a track that needs them or a
// hold in any process: so a map can be deleted under its users, and a save that never ends leaves nothing behind.
// Letting go may block.
class MapContent {
 public:
  virtual ~MapContent() = default;

  // Never used again for other tiles.
  virtual int64_t id() const = 0;
  // Only before the content has a name.
  virtual void Write(std::span<const TilePart> parts) = 0;
  virtual std::optional<std::string> Read(const PartKey& key) const = 0;
};

struct MapRecord {
  Key key;
  uint32_t version = 0;
  uint32_t format_version = 0;
  std::string info;
};

struct HeldMap {
  MapRecord record;
  std::string index;
  std::unique_ptr<MapContent> content;
};

// What a database does for the server. It keeps bytes and knows nothing of their formats. Each call is atomic, durable
// when it returns and safe from any thread. It blocks, and may throw StatusError: UNAVAILABLE if the database is out of
// reach or too slow, when a change may or may not have been made, and RESOURCE_EXHAUSTED if it is full. The store
// outlives the contents that it hands out.
class Store {
 public:
  virtual ~Store() = default;

  // Whether no other process can open it, so that there are never other replicas.
  virtual bool is_private() const = 0;

  virtual TrackStore& tracks() = 0;
  virtual ReplicaStore& replicas() = 0;

  virtual std::unique_ptr<MapContent> CreateContent() = 0;
  // Gives the content the record's name, and returns its version: one more than that name has ever had.
  virtual uint32_t PublishMap(const MapRecord& record, const std::string& index, const MapContent& content) = 0;
  // Version 0 is the newest.
  virtual std::optional<HeldMap> HoldMap(const Key& map, uint32_t version) = 0;
  // The version with that content, if it still has its name or a track needs it.
  virtual std::optional<HeldMap> HoldContent(int64_t id) = 0;
  // By name and version. An empty name means all of the tenant's.
  virtual std::vector<MapRecord> ListMaps(const Key& map) = 0;
  // Version 0 means all. Returns how many there were.
  virtual int DeleteMap(const Key& map, uint32_t version) = 0;
  // Frees the tiles that nothing keeps, and what replaced runs and dead replicas left. `TrackStore::Expire` does so
  // too.
  virtual void CollectGarbage() = 0;
};

// `url` is sqlite:PATH, postgresql://... or postgres://..., or empty for a private store that vanishes with the
// process. Throws UNAVAILABLE if the database does not answer, and INVALID_ARGUMENT if trying again cannot help.
std::unique_ptr<Store> OpenStore(const std::string& url);

// For the times in records: nanoseconds since 1970.
int64_t UnixNowNs();

}  // namespace fleetlio
