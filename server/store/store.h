#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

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

// A hold on the tiles of one map version. Tiles stay in the store while they have a name or a hold, in any process:
// so a map can be deleted under its users, and a save that never ends leaves nothing behind. Letting go may block.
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
  std::string name;
  uint32_t version = 0;
  uint32_t format_version = 0;
  std::string info;
};

struct HeldMap {
  MapRecord record;
  std::string index;
  std::unique_ptr<MapContent> content;
};

struct TrackRecord {
  std::string id;
  int64_t run = 0;  // tells apart the runs that have used one id
  std::string info;
};

struct PoseChunk {
  int kind = 0;
  int64_t earliest_ns = 0;
  int64_t latest_ns = 0;
  std::string bytes;
};

// A walk through the chunks of one trajectory that touch a range of time.
struct PoseScan {
  std::string track_id;
  int64_t run = 0;
  int kind = 0;
  int64_t earliest_ns = 0;
  int64_t latest_ns = 0;
  int64_t position = 0;  // the store's own
};

// What a database must do for the server. It keeps bytes and knows nothing of their formats, so those are the same on
// every database. Each call is atomic, durable when it returns and safe from any thread; it blocks, and may throw
// StatusError. The store outlives the contents that it hands out.
class Store {
 public:
  virtual ~Store() = default;

  virtual std::unique_ptr<MapContent> CreateContent() = 0;
  // Gives the content the record's name, and returns its version: one more than that name has ever had.
  virtual uint32_t PublishMap(const MapRecord& record, const std::string& index, const MapContent& content) = 0;
  // Version 0 is the newest.
  virtual std::optional<HeldMap> HoldMap(const std::string& name, uint32_t version) = 0;
  // By name and version. An empty name means all.
  virtual std::vector<MapRecord> ListMaps(const std::string& name) = 0;
  // Version 0 means all. Returns how many there were.
  virtual int DeleteMap(const std::string& name, uint32_t version) = 0;
  // Frees the tiles that have neither a name nor a hold.
  virtual void CollectGarbage() = 0;

  // Adds the chunks to the track, after dropping those of any other run.
  virtual void PutTrack(const TrackRecord& record, std::span<const PoseChunk> chunks) = 0;
  virtual std::optional<TrackRecord> FindTrack(const std::string& id) = 0;
  // In the order of their ids' bytes.
  virtual std::vector<TrackRecord> ListTracks(const std::string& after_id, int limit) = 0;
  // The bytes of the next chunk, in the order in which they were put.
  virtual std::optional<std::string> NextPoses(PoseScan& scan) = 0;
  // Returns whether there was one.
  virtual bool DeleteTrack(const std::string& id) = 0;
};

// `url` is sqlite:PATH, or empty for a private store that vanishes with the process.
std::unique_ptr<Store> OpenStore(const std::string& url);

// For the times in records: nanoseconds since 1970.
int64_t UnixNowNs();

}  // namespace fleetlio
