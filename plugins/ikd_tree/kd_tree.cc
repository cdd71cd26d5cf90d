#include "plugins/ikd_tree/kd_tree.h"

#include <algorithm>
#include <bit>
#include <limits>

namespace fleetlio::plugin {
namespace {

constexpr double kMaxShareOfOneChild = 0.75;
constexpr double kMinLiveShare = 0.5;
// Smaller subtrees are too shallow for their balance to matter.
constexpr uint32_t kMinBalancedSize = 64;

// Far enough out to lose against any position, near enough for differences not to overflow.
constexpr int64_t kBeyond = std::numeric_limits<int64_t>::max() / 4;
constexpr KdTree::Region kNowhere{KdTree::Position{} + kBeyond, KdTree::Position{} - kBeyond};

KdTree::Region BoundsOf(std::span<const KdTree::Point> points) {
  KdTree::Region bounds = kNowhere;
  for (const KdTree::Point& point : points) {
    if (!point.deleted) bounds = bounds.Hull({point.position, point.position});
  }
  return bounds;
}

int8_t LongestAxis(const KdTree::Region& region) {
  const KdTree::Position size = region.max - region.min;
  return static_cast<int8_t>(size.x == size.MaxCoefficient() ? 0 : (size.y >= size.z ? 1 : 2));
}

}  // namespace

void KdTree::Insert(const Position& position, float intensity) { root_ = Insert(root_, {position, intensity}); }

void KdTree::Delete(const Region& region) { root_ = Delete(root_, region); }

bool KdTree::HasPointNear(const Region& region, const Position& position, int64_t squared_distance) const {
  // Overlap comes first: only then is the distance small enough to square.
  const auto reaches = [&](const Region& bounds) {
    return bounds.Overlaps(region) && bounds.Intersection(region).SquaredDistance(position) < squared_distance;
  };
  return AnyPoint(nodes_[root_], reaches, [](const Point&) { return true; });
}

void KdTree::Collect(const Region& region, std::vector<Point>& points) const {
  const auto reaches = [&](const Region& bounds) { return bounds.Overlaps(region); };
  AnyPoint(nodes_[root_], reaches, [&](const Point& point) {
    points.push_back(point);
    return false;
  });
}

void KdTree::FindNearest(const Position& origin, Nearest& nearest) const {
  if (root_ != 0) FindNearest(nodes_[root_], origin, nearest);
}

KdTree::Shape KdTree::shape() const { return {Depth(root_), nodes_[root_].stored, largest_rebuild_}; }

KdTree::Plane KdTree::RoundestPlane(const Region& region) {
  Plane roundest;
  for (int8_t axis = 0; axis < 3; ++axis) {
    const auto bits = static_cast<int>(std::bit_width(static_cast<uint64_t>(region.min[axis] ^ region.max[axis])));
    const auto roundness = static_cast<int16_t>(3 * bits - axis);
    if (roundness <= roundest.roundness) continue;
    const bool crosses_zero = bits == 64;
    roundest = {crosses_zero ? 0 : region.max[axis] >> (bits - 1) << (bits - 1), axis, roundness};
  }
  return roundest;
}

bool KdTree::NeedsRebuild(const Node& node) const {
  if (node.live < kMinLiveShare * node.stored) return true;
  const uint32_t larger = std::max(nodes_[node.children[0]].stored, nodes_[node.children[1]].stored);
  return node.stored >= kMinBalancedSize && larger > kMaxShareOfOneChild * node.stored;
}

void KdTree::Refresh(Node& node) {
  const Node& below = nodes_[node.children[0]];
  const Node& above = nodes_[node.children[1]];
  node.bounds = below.bounds.Hull(above.bounds);
  node.stored = below.stored + above.stored;
  node.live = below.live + above.live;
}

size_t KdTree::Depth(NodeId id) const {
  return id == 0 ? 0 : 1 + std::max(Depth(nodes_[id].children[0]), Depth(nodes_[id].children[1]));
}

KdTree::NodeId KdTree::Insert(NodeId id, Point point) {
  if (id == 0) return Build({&point, 1});
  Node& node = nodes_[id];
  const Region grown = node.bounds.Hull({point.position, point.position});
  if (!node.is_fixed()) {
    const bool is_full = node.stored == (node.leaf != 0 ? kLeafSize : kMaxRebuild);
    if (is_full || NeedsRebuild(node)) return Rebuild(id, {&point, 1});
  } else if (!node.bounds.Contains(point.position)) {
    if (const Plane plane = RoundestPlane(grown); plane.roundness > node.plane.roundness) {
      const NodeId alone = Build({&point, 1});
      return plane.SideOf(point.position) == 0 ? Join(plane, alone, id) : Join(plane, id, alone);
    }
  }
  if (node.leaf != 0) {
    leaves_[node.leaf][node.stored++] = point;
    ++node.live;
    node.bounds = grown;
  } else {
    NodeId& child = node.children[node.plane.SideOf(point.position)];
    child = Insert(child, point);
    Refresh(node);
  }
  return id;
}

KdTree::NodeId KdTree::Delete(NodeId id, const Region& region) {
  Node& node = nodes_[id];
  if (id == 0 || !node.bounds.Overlaps(region)) return id;
  if (!node.is_fixed()) {
    MarkDeleted(node, region);
    return NeedsRebuild(node) ? Rebuild(id, {}) : id;
  }
  const NodeId below = Delete(node.children[0], region);
  const NodeId above = Delete(node.children[1], region);
  const Plane plane = node.plane;
  nodes_.Free(id);
  return below != 0 && above != 0 ? Join(plane, below, above) : std::max(below, above);
}

void KdTree::MarkDeleted(Node& node, const Region& region) {
  if (!node.bounds.Overlaps(region)) return;
  if (region.Contains(node.bounds)) {
    node.live = 0;
    node.bounds = kNowhere;
  } else if (node.leaf != 0) {
    for (Point& point : std::span(leaves_[node.leaf]).first(node.stored)) {
      if (point.deleted || !region.Contains(point.position)) continue;
      point.deleted = true;
      --node.live;
    }
    node.bounds = BoundsOf(PointsOf(node));
  } else {
    for (const NodeId child : node.children) MarkDeleted(nodes_[child], region);
    Refresh(node);
  }
}

KdTree::NodeId KdTree::Rebuild(NodeId id, std::span<const Point> additions) {
  largest_rebuild_ = std::max<size_t>(largest_rebuild_, nodes_[id].stored);
  // A full subtree is cut into parts with room to grow. Only fixed planes can be above it, as they must be above a cut.
  const size_t max_balanced = nodes_[id].stored == kMaxRebuild ? kMaxRebuild / 2 : kMaxRebuild;
  scratch_.assign(additions.begin(), additions.end());
  Dismantle(id, /*is_live=*/true);
  return scratch_.empty() ? 0 : Build(scratch_, max_balanced);
}

// Frees the subtree, and leaves its live points in scratch_.
void KdTree::Dismantle(NodeId id, bool is_live) {
  const Node& node = nodes_[id];
  is_live = is_live && node.live > 0;
  if (node.leaf != 0) {
    for (const Point& point : PointsOf(node)) {
      if (is_live && !point.deleted) scratch_.push_back(point);
    }
    leaves_.Free(node.leaf);
  } else {
    for (const NodeId child : node.children) Dismantle(child, is_live);
  }
  nodes_.Free(id);
}

KdTree::NodeId KdTree::Build(std::span<Point> points, size_t max_balanced) {
  const Region bounds = BoundsOf(points);
  if (points.size() <= kLeafSize) {
    const NodeId id = nodes_.Allocate();
    const auto size = static_cast<uint32_t>(points.size());
    nodes_[id] = {.bounds = bounds, .leaf = leaves_.Allocate(), .stored = size, .live = size};
    std::ranges::copy(points, leaves_[nodes_[id].leaf].begin());
    return id;
  }
  Plane plane;
  auto middle = points.begin() + std::ssize(points) / 2;
  if (points.size() > max_balanced) {
    plane = RoundestPlane(bounds);
    const auto is_below = [&](const Point& point) { return plane.SideOf(point.position) == 0; };
    middle = std::ranges::partition(points, is_below).begin();
  } else {
    plane.axis = LongestAxis(bounds);
    std::ranges::nth_element(points, middle, {}, [&](const Point& point) { return point.position[plane.axis]; });
    plane.at = middle->position[plane.axis];
  }
  const NodeId below = Build({points.begin(), middle}, max_balanced);
  return Join(plane, below, Build({middle, points.end()}, max_balanced));
}

KdTree::NodeId KdTree::Join(const Plane& plane, NodeId below, NodeId above) {
  const NodeId id = nodes_.Allocate();
  nodes_[id] = {.plane = plane, .children = {below, above}};
  Refresh(nodes_[id]);
  return id;
}

// Visits the points that reaches() holds for, as it does for their subtrees' bounds, until a visit returns true.
template <class Reaches, class Visit>
bool KdTree::AnyPoint(const Node& node, const Reaches& reaches, const Visit& visit) const {
  if (node.live == 0 || !reaches(node.bounds)) return false;
  if (node.leaf == 0) {
    return AnyPoint(nodes_[node.children[0]], reaches, visit) || AnyPoint(nodes_[node.children[1]], reaches, visit);
  }
  return std::ranges::any_of(PointsOf(node), [&](const Point& point) {
    return !point.deleted && reaches(Region{point.position, point.position}) && visit(point);
  });
}

void KdTree::FindNearest(const Node& node, const Position& origin, Nearest& nearest) const {
  if (node.leaf != 0) {
    for (const Point& point : PointsOf(node)) {
      if (!point.deleted) nearest.Offer((point.position - origin).As<float>());
    }
    return;
  }
  const auto plane_at = static_cast<float>(node.plane.at - origin[node.plane.axis]);
  const int near_side = nearest.query()[node.plane.axis] >= plane_at;
  for (const int side : {near_side, 1 - near_side}) {
    const Node& child = nodes_[node.children[side]];
    const Box<float> bounds{(child.bounds.min - origin).As<float>(), (child.bounds.max - origin).As<float>()};
    if (child.live > 0 && bounds.SquaredDistance(nearest.query()) <= nearest.limit()) {
      FindNearest(child, origin, nearest);
    }
  }
}

}  // namespace fleetlio::plugin
