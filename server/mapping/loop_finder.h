#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "server/mapping/keyframe.h"
#include "server/mapping/options.h"
#include "server/mapping/place_search.h"
#include "server/mapping/pose_graph.h"

namespace fleetlio {

// Finds where the newest keyframe shows a place that an earlier one has seen. It first tries where the graph puts it.
// Failing that, it searches around a keyframe that looks alike, however far drift has carried the two apart; and what a
// search finds counts only once another keyframe bears it out.
class LoopFinder {
 public:
  explicit LoopFinder(const MappingOptions& options) : options_(options) {}

  // Does a bounded piece of work. The graph has a node for each keyframe, and both only ever grow.
  std::vector<Loop> Advance(std::span<const Keyframe> keyframes, const PoseGraph& graph);

  // Whether it would do nothing without a new keyframe.
  bool IsIdle(std::span<const Keyframe> keyframes) const {
    return !search_ && !wants_search_ && tried_ == keyframes.size();
  }

  // The keyframes must not be thinned meanwhile, since a search that is restored takes its map from them again.
  bool is_searching() const { return search_.has_value(); }

  void Serialize(Archive& archive, std::span<const Keyframe> keyframes, const PoseGraph& graph);

 private:
  class Track;

  struct Search {
    size_t from;
    size_t to;
    std::shared_ptr<const SiteMap> surroundings;  // in the frame `from`
    std::optional<PlaceSearch> places;
  };

  std::vector<Loop> TryNewest(const Track& track);
  std::optional<Loop> TryAt(const Track& track, size_t to, const Pose& T_map_to) const;
  void BeginSearch(const Track& track);
  void EndSearch(const Track& track);

  MappingOptions options_;
  size_t tried_ = 0;  // keyframes
  std::optional<size_t> last_closed_;
  bool wants_search_ = false;
  int searches_ = 0;
  std::optional<Search> search_;
  std::optional<Loop> unconfirmed_;
};

}  // namespace fleetlio
