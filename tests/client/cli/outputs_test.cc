#include <gtest/gtest.h>

#include "client/cli/outputs/exports.h"
#include "client/cli/outputs/map_files.h"
#include "client/cli/outputs/track_history.h"
#include "client/cli/outputs/trajectory_files.h"
#include "client/cli/support/pose.h"
#include "tests/support/files.h"

namespace fleetlio::cli {
namespace {

// One point in each metre cube of a slab, `inset` inside it.
void FillSlab(v1::PointSet& points, int side, float inset) {
  points.mutable_origin()->set_x(-100);
  for (int i = 0; i < side * side; ++i) {
    const auto [row, column] = std::div(i, side);
    points.add_x(static_cast<float>(column) + inset);
    points.add_y(static_cast<float>(row) + inset);
    points.add_z(-inset);
    points.add_intensity(inset);
  }
}

TEST(DenseMap, KeepsTheFirstPointOfEachCubeEvenAfterForgettingIt) {
  const testing::ScratchDir folder;
  const auto map = OpenDenseMap(folder.path() / "dense.pcd", 1);
  for (const float inset : {0.25F, 0.75F}) {
    v1::TrackResponse response;
    FillSlab(*response.mutable_registered_sweep()->mutable_points(), 1000, inset);
    map->Add(response);
  }
  const WrittenFile file = map->Commit();
  EXPECT_EQ(file.count, 1'000'000U);
  const std::vector<recording::Point> sample = SampleMap(file.path, 777);
  EXPECT_EQ(sample.size(), 777U);
  for (const recording::Point& point : sample) ASSERT_EQ(point.intensity, 0.25F);
}

TEST(Map, KeepsWhatLeftTheWorkingMapAndRefusesRaggedPoints) {
  const testing::ScratchDir folder;
  const auto map = OpenMap(folder.path() / "map.pcd");
  v1::TrackResponse response;
  FillSlab(*response.mutable_map_delta()->mutable_added(), 1, 0.5F);
  map->Add(response);
  response.mutable_map_delta()->set_cleared(true);
  map->Add(response);
  response.mutable_map_delta()->mutable_added()->add_x(1);
  EXPECT_THROW(map->Add(response), std::runtime_error);
  EXPECT_EQ(SampleMap(map->Commit().path, 10), std::vector(2, recording::Point{-99.5, 0.5, -0.5, 0.5F}));
}

TEST(StateOfBase, SwingsVelocityAndUncertaintyOnTheLever) {
  v1::State state;
  *state.mutable_odom_from_imu() = ParsePose("", "10 0 0 0 0 0.7071 0.7071");
  state.mutable_linear_velocity()->set_z(1);
  state.mutable_angular_velocity()->set_z(3);
  state.mutable_covariance()->Resize(36, 0);
  state.set_covariance(35, 0.01);

  const v1::State base = StateOfBase(state, ParsePose("", "2 0 0 1 0 0 0"));
  EXPECT_TRUE(ToEigen(base.odom_from_imu().translation()).isApprox(Eigen::Vector3d(10, 2, 0)));
  EXPECT_TRUE(ToEigen(base.linear_velocity()).isApprox(Eigen::Vector3d(-6, 0, 1)));
  EXPECT_TRUE(ToEigen(base.angular_velocity()).isApprox(Eigen::Vector3d(0, 0, -3)));
  EXPECT_NEAR(base.covariance(0), 0.04, 1e-12);
  EXPECT_NEAR(base.covariance(5), -0.02, 1e-12);
}

TEST(TrackHistory, CountsNeitherAJumpBackInTimeNorTheStepToANewSegment) {
  TrackHistory history;
  for (const auto& [time_s, x, segment] : {std::tuple(5, 0, 0), {6, 1, 0}, {1, 50, 1}, {3, 52, 1}}) {
    v1::TrackResponse response;
    v1::State& state = *response.mutable_state();
    state.set_kind(v1::STATE_KIND_CORRECTED);
    state.set_time_ns(time_s * int64_t{1'000'000'000});
    state.mutable_odom_from_imu()->mutable_translation()->set_x(x);
    state.set_segment(segment);
    history.Add(response);
  }
  EXPECT_EQ(history.duration_s, 3);
  EXPECT_EQ(history.path_length_m, 3);
}

}  // namespace
}  // namespace fleetlio::cli
