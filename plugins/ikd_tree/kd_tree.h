#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "plugins/api/neighbor_search.h"
#include "plugins/api/pool.h"
#include "plugins/api/vec3.h"

namespace fleetlio::plugin {

// An incremental k-d tree, after Cai, Xu and Zhang, "ikd-Tree" (2021): deleting a box only marks points and subtrees,
// and a subtree is rebuilt when it is lopsided or half deleted.
//
// The paper hands large rebuilds to a second thread. Here there are none: a subtree that outgrows kMaxRebuild is cut
// at a fixed plane, the roundest binary coordinate that crosses it. Such planes depend on space alone, so the levels
// made of them are as deep as the logarithm of the map's extent, in whatever order points come, and never need
// rebalancing. The tree is thus a function of the calls made, and no rebuild takes long.
class KdTree {
 public:
  using Position = Vec3<int64_t>;  // in lattice steps from zero
  using Region = Box<int64_t>;

  struct Point {
    Position position;
    float intensity = 0;
    bool deleted = false;
  };

  struct Shape {
    size_t depth = 0;
    size_t stored = 0;  // points, the deleted included
    size_t largest_rebuild = 0;
  };

  static constexpr uint32_t kMaxRebuild = 4096;

  // No position may be given more than kMaxRebuild / 2 times.
  void Insert(const Position& position, float intensity);
  void Delete(const Region& region);

  // Whether a point of the region is nearer to the position than the distance.
  bool HasPointNear(const Region& region, const Position& position, int64_t squared_distance) const;
  void Collect(const Region& region, std::vector<Point>& points) const;
  // Offers positions as seen from the origin.
  void FindNearest(const Position& origin, Nearest& nearest) const;

  Shape shape() const;
  size_t bytes() const { return nodes_.bytes() + leaves_.bytes() + scratch_.capacity() * sizeof(Point); }

 private:
  using NodeId = uint32_t;
  static constexpr uint32_t kLeafSize = 16;

  struct Plane {
    int64_t at = 0;
    int8_t axis = 0;
    int16_t roundness = 0;  // 0 for a median; among fixed planes, the rounder is nearer the root

    int SideOf(const Position& position) const { return position[axis] >= at; }
  };

  struct Node {
    Region bounds;  // of the live points
    Plane plane;
    std::array<NodeId, 2> children{};
    uint32_t leaf = 0;  // in place of children
    uint32_t stored = 0;
    uint32_t live = 0;  // 0 marks the whole subtree as deleted, whatever its nodes say

    bool is_fixed() const { return plane.roundness > 0; }
  };

  static Plane RoundestPlane(const Region& region);

  std::span<const Point> PointsOf(const Node& node) const { return {leaves_[node.leaf].data(), node.stored}; }
  bool NeedsRebuild(const Node& node) const;
  void Refresh(Node& node);
  size_t Depth(NodeId id) const;

  // These return the node that takes the place of the one given; 0 for none.
  NodeId Insert(NodeId id, Point point);
  NodeId Delete(NodeId id, const Region& region);
  NodeId Rebuild(NodeId id, std::span<const Point> additions);
  NodeId Build(std::span<Point> points, size_t max_balanced = kMaxRebuild);
  NodeId Join(const Plane& plane, NodeId below, NodeId above);

  void MarkDeleted(Node& node, const Region& region);
  void Dismantle(NodeId id, bool is_live);
  template <class Reaches, class Visit>
  bool AnyPoint(const Node& node, const Reaches& reaches, const Visit& visit) const;
  void FindNearest(const Node& node, const Position& origin, Nearest& nearest) const;

  Pool<Node> nodes_;
  Pool<std::array<Point, kLeafSize>> leaves_;
  NodeId root_ = 0;
  std::vector<Point> scratch_;
  size_t largest_rebuild_ = 0;
};

}  // namespace fleetlio::plugin
