#pragma once

#include <absl/functional/function_ref.h>

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "plugins/api/map_plugin.h"
#include "server/base/options.h"
#include "server/geometry/points.h"
#include "server/map/journal.h"

namespace fleetlio {

// What bounds a working map.
struct MapLimits {
  double radius_m = 150;
  int max_cells = 400'000;

  void Declare(OptionTable& table);
};

// One insertion and the eviction after it, in odom.
struct MapChange {
  Vector3d origin;
  Points added;  // as offsets from the origin
  std::vector<FleetlioBox> removed;
};

// The surfaces at one chunk of points. See FleetlioSurfaces.
struct SurfaceChunk {
  alignas(64) float count[kChunkSize];
  VectorChunk mean;
  VectorChunk normal;
  alignas(64) float covariance[6][kChunkSize];
};

// Points as offsets from a whole-metre origin in odom.
struct MapQueries {
  const Vector3d& origin;
  const VectorChunk& points;
  size_t count;
};

// A plugin's map, seen from C++. A call that the plugin fails throws std::runtime_error.
class Map {
 public:
  // The cell size is rounded to the plugins' lattice.
  Map(const FleetlioMapPlugin& plugin, FleetlioMapConfig config, const MapLimits& limits);

  double cell_size_m() const { return cell_size_m_; }
  FleetlioMapStatistics Statistics() const;
  bool empty() const { return Statistics().cells == 0; }

  // Adds the points, then evicts what is beyond the limits as seen from their frame.
  void Insert(const Points& points, const Pose& T_odom_points) { InsertInEach({this, 1}, points, T_odom_points); }

  // These two may be called from many threads at once.
  void FindSurfaces(const MapQueries& queries, FleetlioSurfaceQuery query, SurfaceChunk& surfaces) const;
  void FindNeighbors(const MapQueries& queries, int k, double radius_m, const FleetlioNeighbors& neighbors) const;

  void ForEachBatch(absl::FunctionRef<void(const FleetlioPoints&)> visit) const;

  // From now on, every Insert that changes the kept points leaves a record for TakeChanges.
  void RecordChanges() { recording_ = true; }
  std::vector<MapChange> TakeChanges();

  // In a checkpoint, an image and a journal of the insertions since.
  void Serialize(Archive& archive) { SerializeTogether({this, 1}, archive); }

  // For maps that always get the same points, and so share a journal. Only the first of them may keep points.
  static void InsertInEach(std::span<Map> maps, const Points& points, const Pose& T_odom_points);
  static void SerializeTogether(std::span<Map> maps, Archive& archive);

 private:
  void Check(FleetlioMapStatus status, const char* call) const;
  std::vector<FleetlioBox> Apply(const Insertion& insertion);
  void Record(const Insertion& insertion, std::vector<FleetlioBox> removed);
  void SerializeImage(Archive& archive);

  const FleetlioMapPlugin* plugin_;
  std::unique_ptr<FleetlioMap, void (*)(FleetlioMap*)> map_;
  double cell_size_m_;
  bool keeps_only_points_;
  MapLimits limits_;
  bool recording_ = false;
  std::vector<MapChange> changes_;
  PieceId image_;
  std::optional<Journal> journal_;  // while there is an image that is worth building on

  Insertion insertion_;
  std::vector<uint8_t> kept_;
};

}  // namespace fleetlio
