#include "plugins/ikd_tree/kd_tree.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <vector>

namespace fleetlio::plugin {
namespace {

using Position = KdTree::Position;

std::vector<Position> PositionsIn(const KdTree& tree, const KdTree::Region& region) {
  std::vector<KdTree::Point> points;
  tree.Collect(region, points);
  std::vector<Position> positions(points.size());
  std::ranges::transform(points, positions.begin(), &KdTree::Point::position);
  std::ranges::sort(positions);
  return positions;
}

TEST(KdTree, StaysShallowWithSmallRebuildsWhenPointsComeInOrder) {
  KdTree tree;
  for (int64_t i = 0; i < 200'000; ++i) tree.Insert({50 * i - 1'000'000, i % 7, i % 3}, 0);
  EXPECT_LE(tree.shape().depth, 28);  // twice that of a perfect tree
  EXPECT_LE(tree.shape().largest_rebuild, KdTree::kMaxRebuild);
}

TEST(KdTree, OnlyMarksDeletedPointsUntilTheyAreHalfOfTheTree) {
  KdTree tree;
  for (int64_t i = 0; i < 1000; ++i) tree.Insert({i, 0, 0}, 0);
  tree.Delete({{0, 0, 0}, {299, 0, 0}});
  EXPECT_EQ(tree.shape().stored, 1000);
  EXPECT_EQ(PositionsIn(tree, {{}, {1000, 0, 0}}).size(), 700);
  tree.Delete({{300, 0, 0}, {599, 0, 0}});
  EXPECT_EQ(tree.shape().stored, 400);
}

// Big enough for cuts at fixed planes, and for subtrees to fill up while part of them is deleted.
TEST(KdTree, AgreesWithAListThroughInsertionsAndDeletions) {
  std::mt19937_64 random(1);
  const auto around = [&](const Position& centre, int64_t reach) {
    const auto offset = [&] { return static_cast<int64_t>(random() % (2 * reach + 1)) - reach; };
    return centre + Position{offset(), offset(), offset()};
  };
  KdTree tree;
  std::vector<Position> list;
  for (int round = 0; round < 200; ++round) {
    const Position centre = around({}, 3000);
    const int64_t reach = 20 << (round % 7);
    for (int i = 0; i < 500; ++i) tree.Insert(list.emplace_back(around(centre, reach)), 0);
    const Position hole = round % 2 == 0 ? around(centre, reach) : around({}, 3000);
    const int64_t hole_reach = round % 50 == 49 ? 4000 : reach;
    const KdTree::Region region{hole - hole_reach, hole + hole_reach};
    tree.Delete(region);
    std::erase_if(list, [&](const Position& position) { return region.Contains(position); });
    ASSERT_LE(tree.shape().stored, 2 * list.size());

    Nearest found(around(centre, reach).As<float>(), 10, 1e8);
    Nearest expected = found;
    tree.FindNearest({}, found);
    for (const Position& position : list) expected.Offer(position.As<float>());
    ASSERT_EQ(found.size(), expected.size());
    for (uint32_t rank = 0; rank < found.size(); ++rank) ASSERT_EQ(found[rank], expected[rank]);
  }
  std::ranges::sort(list);
  EXPECT_EQ(PositionsIn(tree, {Position{} - 10'000, Position{} + 10'000}), list);
  EXPECT_EQ(tree.shape().largest_rebuild, KdTree::kMaxRebuild);
}

}  // namespace
}  // namespace fleetlio::plugin
