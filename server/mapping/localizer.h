#pragma once

#include <memory>
#include <optional>

#include "server/mapping/relocalizer.h"

namespace fleetlio {

// Keeps one robot placed in a site's map. Odometry carries the pose, and a few matches a second correct T_map_odom.
class Localizer {
 public:
  enum class Step { kNothing, kCorrected, kFound };

  Localizer(const MappingOptions& options, std::shared_ptr<const SiteMap> map)
      : options_(options), map_(std::move(map)) {}

  // It is taken to be of the next observation.
  void Hint(const PoseHint& hint) { hint_ = hint; }

  Step Observe(const Observation& observation);

  const Localization& localization() const { return localization_; }
  // The last one, while it can be trusted.
  const Fix* fix() const { return fix_ && localization_.status != LocalizationStatus::kLost ? &*fix_ : nullptr; }

  void Serialize(Archive& archive);

 private:
  void FollowHint(const Observation& observation);
  Step Correct(const Observation& observation);
  Step Search(const Observation& observation);
  bool IsContradicted(const Observation& observation) const;
  void Accept(const Fix& fix);
  void Doubt(const Observation& observation, LocalizationStatus status, std::string reason);

  MappingOptions options_;
  std::shared_ptr<const SiteMap> map_;
  std::optional<PoseHint> hint_;
  std::optional<uint32_t> segment_;
  Localization localization_;

  std::optional<Fix> fix_;  // kept while lost, in case the map fits again
  Nanoseconds next_match_ns_ = 0;
  int misses_ = 0;  // matches in a row that were refused
  double unmatched_way_m_ = 0;
  std::optional<Relocalizer> relocalizer_;  // unless localised
};

}  // namespace fleetlio
