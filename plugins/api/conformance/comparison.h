#pragma once

#include <cstdint>

#include "plugins/api/conformance/reference.h"
#include "plugins/api/conformance/subject.h"

namespace fleetlio::plugin::conformance {

// Makes each call on the plugin and on the reference, and throws a Failure where they differ.
class Comparison {
 public:
  Comparison(const FleetlioMapPlugin& plugin, const FleetlioMapConfig& config)
      : subject_(plugin, config), reference_(config) {}

  Subject& subject() { return subject_; }
  const Reference& reference() const { return reference_; }

  void Insert(const Cloud& cloud);
  void Evict(const FleetlioEviction& eviction);
  void CompareContents() const;
  // Allows for the rounding of distances in floats.
  void CompareNeighbors(const Cloud& queries, uint32_t k, float radius_m) const;
  // For queries whose squared distances are exact in floats, where even ties have one right order.
  void CompareNeighborsExactly(const Cloud& queries, uint32_t k, float radius_m) const;
  void CompareSurfaces(const Cloud& queries, const FleetlioSurfaceQuery& query) const;

 private:
  Subject subject_;
  Reference reference_;
};

}  // namespace fleetlio::plugin::conformance
