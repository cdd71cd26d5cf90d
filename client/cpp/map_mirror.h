#pragma once

#include <absl/status/status.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "client/cpp/map_point.h"
#include "fleetlio/v1/state.pb.h"

namespace fleetlio::client {

// A track's map, rebuilt from its deltas.
class MapMirror {
 public:
  enum class Keep {
    kWorkingMap,  // Exactly what the server holds now.
    kEverything,  // All that was ever mapped: removals are ignored.
  };

  explicit MapMirror(Keep keep = Keep::kWorkingMap);
  MapMirror(MapMirror&&) noexcept;
  MapMirror& operator=(MapMirror&&) noexcept;
  ~MapMirror();

  // Fails with DATA_LOSS, and changes nothing, if the delta is malformed or is not the next revision. A snapshot may
  // begin at any revision, as it does when a watch reconnects. A point that a snapshot or a grid repeats is held once.
  absl::Status Apply(const v1::MapDelta& delta);

  // Of the last delta applied; 0 before the first.
  uint64_t revision() const { return revision_; }
  size_t size() const;
  // The same deltas always give the same order.
  std::vector<MapPoint> Points() const;

 private:
  class Cells;

  Keep keep_;
  uint64_t revision_ = 0;
  bool overlaid_ = false;  // A snapshot has come on top of what was held.
  std::unique_ptr<Cells> cells_;
};

}  // namespace fleetlio::client
