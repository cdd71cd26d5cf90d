#include "server/mapping/options.h"

namespace fleetlio {

void MappingOptions::Declare(OptionTable& table) {
  table.AddInteger("mapping.points", points, {1000, 100'000}, "How many of a sweep's points go into a recorded map.");
  table.AddNumber("mapping.resolution", resolution_m, "m", {0.02, 0.3}, "The spacing of a saved map's points.");
  table.AddInteger("mapping.max_points", max_points, {100'000, 100'000'000},
                   "A recording track thins its keyframes to stay under this many points, of 10 bytes each.");
  table.AddFlag("mapping.close_loops", close_loops, "Whether a recording track looks for places that it has seen.");
  table.AddFlag("mapping.remove_moving", remove_moving,
                "Whether points that other sweeps saw through are left out of a saved map.");
  table.AddNumber("localization.hint_radius", hint_radius_m, "m", {0.5, 10'000},
                  "The radius of a pose hint that gives none.");
  table.AddNumber("localization.min_agreement", min_agreement, "", {0.4, 1},
                  "The share of upright points that must lie on the map for a fix or a loop. A lower one suits a site "
                  "that has changed much, and risks a false fix.");
  table.AddInteger("localization.search_effort", search_effort, {10'000, 1'000'000},
                   "How many poses a search scores for each sweep. More finds a robot sooner in a large map.");
}

}  // namespace fleetlio
