#include "server/mapping/pose_graph.h"

#include <numbers>

#include "tests/server/mapping/robot.h"

namespace fleetlio::testing {
namespace {

constexpr size_t kLapNodes = 100;
constexpr size_t kEveryNode = 10'000;

Pose OnRing(size_t node) {
  return LevelPose({0, 0, 0}, 2 * std::numbers::pi * node / kLapNodes) * LevelPose({0, -50, 0});
}

// Two laps of 314 m. Each of odometry's steps is too long, climbs, and turns too far.
PoseGraph DriftingRing() {
  PoseGraph graph;
  Pose pose = OnRing(0);
  for (size_t i = 0; i < 2 * kLapNodes; ++i) {
    graph.Add({.T_odom_node = pose});
    pose = pose * OnRing(i).Inverse() * OnRing(i + 1) * LevelPose({0.003, 0, 0.02}, 5e-4);
  }
  return graph;
}

void CloseTheRing(PoseGraph& graph) {
  for (size_t i = 0; i < kLapNodes; i += 5) graph.AddLoop({i, i + kLapNodes, {}});
}

double WorstOnRingM(const PoseGraph& graph) {
  double worst = 0;
  for (size_t i = 0; i < graph.nodes().size(); ++i) {
    worst = std::max(worst, (graph.nodes()[i].T_map_node.translation - OnRing(i).translation).norm());
  }
  return worst;
}

TEST(PoseGraph, LoopsUndoDriftAlsoWhenNodesMoveInRuns) {
  for (const size_t parts : {kEveryNode, size_t{50}}) {
    PoseGraph graph = DriftingRing();
    ASSERT_GT(WorstOnRingM(graph), 5);
    CloseTheRing(graph);
    EXPECT_EQ(graph.Optimize(parts), 0);
    EXPECT_LT(WorstOnRingM(graph), parts == kEveryNode ? 0.3 : 0.6);
  }
}

TEST(PoseGraph, OutvotesFalseLoopsEvenIfTheyCameFirst) {
  PoseGraph clean = DriftingRing();
  CloseTheRing(clean);
  clean.Optimize(kEveryNode);

  PoseGraph graph = DriftingRing();
  graph.AddLoop({12, 114, {}});
  graph.Optimize(kEveryNode);
  CloseTheRing(graph);
  graph.AddLoop({30, 180, {}});
  EXPECT_EQ(graph.Optimize(kEveryNode), 2);
  EXPECT_NEAR(WorstOnRingM(graph), WorstOnRingM(clean), 0.01);
}

TEST(PoseGraph, RefusesALoneLoopThatOdometryRulesOut) {
  PoseGraph graph = DriftingRing();
  graph.AddLoop({20, 30, {}});
  EXPECT_EQ(graph.Optimize(kEveryNode), 1);
  EXPECT_LT((graph.nodes().back().T_map_odom().translation).norm(), 1e-6);
}

TEST(PoseGraph, LevelsATiltedOdomByGravity) {
  const Pose T_odom_world{Exp(Vector3d(0.01, -0.02, 0))};
  PoseGraph graph;
  for (size_t i = 0; i < kLapNodes; ++i) graph.Add({.T_odom_node = T_odom_world * OnRing(i)});
  graph.ReviseGravity(T_odom_world.rotation * Vector3d(0, 0, -9.8));
  graph.Optimize(kEveryNode);
  for (const PoseGraph::Node& node : graph.nodes()) {
    EXPECT_NEAR(node.T_map_node.translation.z(), graph.nodes()[0].T_map_node.translation.z(), 1e-3);
  }
}

}  // namespace
}  // namespace fleetlio::testing
