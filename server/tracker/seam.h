#pragma once

#include <vector>

#include "server/geometry/points.h"

namespace fleetlio {

// Tells a turn that took time from a cloud of one instant by the seam, where a turn ends beside its start. As the robot
// moves, each beam's last range carries on into its first of the next turn if the sensor really spins, but into its
// first of the same turn if the cloud is of one instant. Every beam that clearly does one or the other has a vote.
class SeamTest {
 public:
  enum class Verdict { kOpen, kSpinning, kInstant };

  // The points' times are their phases. `follows` says that this turn came straight after the last.
  Verdict Add(const Points& points, bool follows);

  void Serialize(Archive& archive) { archive(start_, end_, spinning_, instant_); }

 private:
  struct Return {
    float range_m = 0;   // 0 where there is none
    float x = 0, y = 0;  // the direction seen from above
    float phase = 0;

    void Serialize(Archive& archive) { archive(range_m, x, y, phase); }
  };
  // A return for each narrow band of elevation, which stands for a beam.
  using Edge = std::vector<Return>;

  void Vote(const Edge& next_start);

  Edge start_;
  Edge end_;
  double spinning_ = 0;
  double instant_ = 0;
};

}  // namespace fleetlio
