#pragma once

#include <optional>
#include <vector>

#include "server/mapping/localization.h"
#include "server/mapping/observation.h"
#include "server/mapping/options.h"
#include "server/mapping/place_search.h"

namespace fleetlio {

// Where odom lies in a map, judged by one probe.
struct Fix {
  Fit fit;
  Pose T_odom_probe;

  Pose T_map_odom() const { return fit.placement.T_map_probe * T_odom_probe.Inverse(); }

  void Serialize(Archive& archive) { archive(fit, T_odom_probe); }
};

// Where the robot is thought to be.
struct Guess {
  Pose T_map_odom;
  Vector3d position_in_odom;  // when the guess was made
  double radius_m;

  void Serialize(Archive& archive) { archive(T_map_odom, position_in_odom, radius_m); }
};

// Looks for a robot in a map, in rounds: it gathers a few sweeps, searches for the places that they fit, and tries each
// of those on later sweeps. Every round stands alone, so a wrong place cannot win by outlasting the others. All its
// observations are of one segment.
class Relocalizer {
 public:
  // With a guess, rounds take turns between its region and the whole map. The map must outlive it.
  Relocalizer(const MappingOptions& options, const SiteMap& map, std::optional<Guess> guess)
      : options_(options), map_(&map), guess_(std::move(guess)) {}

  // Is not called again once it has given a fix.
  std::optional<Fix> Observe(const Observation& observation);

  // What the last round came to.
  const Localization& outcome() const { return outcome_; }

  void Serialize(Archive& archive);

 private:
  struct Contender {
    Fix fix;
    bool pinned;
    double agreement_sum;

    void Serialize(Archive& archive) { archive(fix, pinned, agreement_sum); }
  };

  bool is_regional() const { return guess_ && rounds_ % 2 == 0; }
  void Gather(const Observation& observation);
  void Search();
  void Try(const Observation& observation);
  std::optional<Fix> Decide();
  void PreferTheGuess();
  void EndRound(LocalizationStatus status, std::string reason);

  MappingOptions options_;
  const SiteMap* map_;
  std::optional<Guess> guess_;
  Localization outcome_{.reason = "The search has not finished."};
  int rounds_ = 0;
  int pause_sweeps_ = 0;

  // The state of one round.
  struct Round {
    int gathered_sweeps = 0;
    Pose T_odom_gathered;
    Points gathered;
    std::optional<PlaceSearch> search;
    std::vector<Contender> contenders;  // once the search is done
    int sweeps_since_search = 0;
    int probes = 1;
  };

  Round round_;
};

}  // namespace fleetlio
