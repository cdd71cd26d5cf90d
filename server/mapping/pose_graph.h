#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "server/base/series.h"
#include "server/geometry/time.h"
#include "server/mapping/graph_solver.h"

namespace fleetlio {

// A later node has seen the place of an earlier one.
struct Loop {
  size_t from;
  size_t to;
  Pose T_from_to;

  void Serialize(Archive& archive) { archive(from, to, T_from_to); }
};

// Where a track's keyframes are in the map, given odometry, gravity, loops and fixes in a site's map.
class PoseGraph {
 public:
  static constexpr uint32_t kAnchored = ~uint32_t{0};

  struct Node {
    Nanoseconds time_ns = 0;
    Pose T_odom_node;
    uint32_t segment = 0;
    bool shaky = false;  // odometry was in doubt on the way here
    Vector3d down_in_odom = -Vector3d::UnitZ();

    // The graph fills in the rest.
    Pose T_map_node;
    double way_m = 0;  // along the track
    // Nodes whose relative poses are known. Each segment starts a group, and loops and anchors join them.
    uint32_t group = 0;
    std::optional<Pose> anchor;  // T_map_node as a site's map has it

    Pose T_map_odom() const { return T_map_node * T_odom_node.Inverse(); }

    void Serialize(Archive& archive) {
      archive(time_ns, T_odom_node, segment, shaky, down_in_odom, T_map_node, way_m, group, anchor);
    }
  };

  void Add(Node node);
  // An estimator learns gravity as it goes, so its newest estimate is the best one for the recent nodes too.
  void ReviseGravity(const Vector3d& gravity_in_odom);
  void AnchorNewest(const Pose& T_map_odom);
  void AddLoop(const Loop& loop);

  // Runs of nodes move as one, if there would be more than `max_parts`. Returns how many loops and anchors it has left
  // out as false; each call judges them all afresh.
  size_t Optimize(size_t max_parts);

  const std::vector<Node>& nodes() const { return nodes_.all(); }
  const std::vector<Loop>& loops() const { return loops_.all(); }

  void Serialize(Archive& archive) { archive(nodes_, loops_); }

 private:
  void MoveGroup(const Node& member, const Pose& T_map_member, uint32_t into);
  std::vector<Constraint> Constraints() const;

  Series<Node> nodes_;
  Series<Loop> loops_;
};

}  // namespace fleetlio
