#pragma once

#include <absl/functional/function_ref.h>

#include <vector>

#include "server/estimators/neighbor_planes.h"

namespace fleetlio {

// Registers the newest part of a stream of points together with the points just before it. Those move with each
// correction, and keep the planes that they first found: by now they are in the map, and would find themselves.
class MatchWindow {
 public:
  struct Settings {
    NeighborSearch search;
    double gate_m;          // points farther from their planes are left out
    double history_weight;  // of an older point, against a new one
    int max_iterations;
  };

  // Sets the weights of planes that were just fitted.
  using Weigher = absl::FunctionRef<void(const NeighborShapes&, Planes&)>;

  // Sweeps that overlap almost wholly would otherwise pile up without end. It is four times the most keypoints.
  static constexpr size_t kMaxHistory = 20'000;

  explicit MatchWindow(const Settings& settings) : settings_(settings) {}

  // Drops the points up to and including this time.
  void SlideTo(Nanoseconds begin_ns);

  // The iterated filter's update. `fresh` is in the IMU's frame at the prior's time.
  Registration Register(const Belief& prior, const Points& fresh, const Map& map, Weigher weigh);

  // Keeps the points that were just registered, as seen from `state`. Their times count from `start_ns`.
  void Keep(const Points& fresh, Nanoseconds start_ns, const NavState& state);

  void Serialize(Archive& archive) { archive(history_); }

 private:
  // A point and its plane, normal . x + offset = 0, in odom.
  struct Match {
    Nanoseconds time_ns;
    Vector3d point;
    Vector3d normal;
    double offset;
    float weight;

    void Serialize(Archive& archive) { archive(time_ns, point, normal, offset, weight); }
  };

  void GatherPoints(const Points& fresh, const Pose& T_odom_imu);
  void AppendKeptPlanes();

  Settings settings_;
  std::vector<Match> history_;

  Points points_;  // the fresh ones, then the history
  Planes planes_;
  NeighborShapes shapes_;
};

}  // namespace fleetlio
