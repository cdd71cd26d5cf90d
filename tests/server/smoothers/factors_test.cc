#include "server/estimators/smoothing/factors.h"

#include <gtest/gtest.h>

#include <random>

#include "server/estimators/semi_elastic/elastic_sweep.h"
#include "server/estimators/smoothing/marginalization.h"
#include "server/estimators/smoothing/solver.h"
#include "server/inertial/propagation.h"
#include "tests/server/support/simulated.h"

namespace fleetlio::smoothing {
namespace {

// Three true states a sweep apart, and the IMU's factors between them.
class FactorTest : public ::testing::Test {
 protected:
  FactorTest() {
    all.push_back(Block::Extrinsic());
    for (const Sweep& sweep : rig.sweeps) truth.states.push_back(rig.TrueState(sweep.end_ns));
    for (int i = 0; i < 2; ++i) {
      inertial.push_back(ImuFactor(i, Preintegrate(truth.states[i], rig.imu, truth.states[i + 1].time_ns, {})));
    }
  }

  VectorXd Noise(int size, double sigma) {
    VectorXd noise(size);
    for (double& value : noise) value = std::normal_distribution(0.0, sigma)(random);
    return noise;
  }

  Unknowns Disturbed(double sigma) { return truth.Plus(all, Noise(SizeOf(all), sigma)); }

  LinearCost AnyCost(int size) {
    LinearCost cost{MatrixXd(size, size), Noise(size, 1)};
    for (int i = 0; i < size; ++i) cost.jacobian.col(i) = Noise(size, 1);
    return cost;
  }

  Factor Prior(const Blocks& blocks, const Unknowns& mean, double sigma) {
    return LinearFactor(blocks, mean, IndependentCost(VectorXd::Constant(SizeOf(blocks), sigma)));
  }

  void ExpectNumericJacobian(const Factor& factor) {
    constexpr double kStep = 1e-6;
    for (int trial = 0; trial < 5; ++trial) {
      const Unknowns at = Disturbed(0.3);
      const MatrixXd analytic = factor.linearize(at).jacobian;
      ASSERT_EQ(analytic.cols(), SizeOf(factor.blocks));
      for (int i = 0; i < analytic.cols(); ++i) {
        const auto residual = [&](double step) {
          return factor.linearize(at.Plus(factor.blocks, step * VectorXd::Unit(analytic.cols(), i))).residual;
        };
        const VectorXd numeric = (residual(kStep) - residual(-kStep)) / (2 * kStep);
        EXPECT_LT((analytic.col(i) - numeric).norm(), 1e-6 * (1 + numeric.norm())) << "column " << i;
      }
    }
  }

  const testing::Simulated rig{testing::Mounted(simulation::Motion::kMoving, 0.3)};
  std::mt19937 random{7};
  Unknowns truth{{}, rig.context.T_imu_lidar};
  Blocks all = StateBlocks(0, 3);
  std::vector<Factor> inertial;
};

TEST_F(FactorTest, ImuJacobianIsTheNumericOne) { ExpectNumericJacobian(inertial[1]); }

TEST_F(FactorTest, LinearJacobianIsTheNumericOne) {
  ExpectNumericJacobian(LinearFactor({Block::MotionOf(2), Block::Extrinsic(), Block::PoseOf(1)}, truth, AnyCost(21)));
}

TEST_F(FactorTest, RelativeSweepJacobianIsTheNumericOne) {
  ExpectNumericJacobian(RelativeSweepFactor({0, 2, Pose().Plus(Noise(6, 1))}, truth, AnyCost(6)));
}

TEST_F(FactorTest, ElasticCostHasTheSlopeOfThePointsDistancesUnderBending) {
  const Motion motion = MotionThrough(truth.states[0], rig.imu, truth.states[0].time_ns, truth.states[1].time_ns);
  const auto& [start_ns, begin] = motion.poses.front();
  const Pose& end = motion.poses.back().pose;
  Points points;
  Planes planes;
  planes.Resize(40);
  for (size_t i = 0; i < 40; ++i) {
    points.Append(Noise(3, 5), 0, 0.0025F * i);
    const Eigen::Vector3f normal = Noise(3, 1).normalized().cast<float>();
    std::tie(planes.normal.x[i], planes.normal.y[i], planes.normal.z[i]) = std::tie(normal[0], normal[1], normal[2]);
    planes.weight[i] = 1 + (i % 3);
    planes.distance[i] = Noise(1, 0.05)[0];
  }
  const auto exact_cost = [&](const VectorXd& step) {
    const Motion bent = Bend(motion, begin.Plus(step.head<6>()), end.Plus(step.tail<6>()));
    double cost = 0;
    for (size_t i = 0; i < points.size(); ++i) {
      const Nanoseconds time_ns = start_ns + FromSeconds(points.time_s[i]);
      const Vector3d moved = bent.At(time_ns) * (motion.At(time_ns).Inverse() * (end * points[i])) - end * points[i];
      cost += planes.weight[i] * std::pow(planes.distance[i] + planes.normal[i].dot(moved), 2);
    }
    return cost;
  };
  const LinearCost cost = ElasticCost(points, start_ns, motion, planes);
  for (int i = 0; i < 12; ++i) {
    const VectorXd step = 1e-4 * VectorXd::Unit(12, i);
    EXPECT_NEAR(cost.jacobian.col(i).dot(cost.residual), (exact_cost(step) - exact_cost(-step)) / 4e-4, 0.005) << i;
    const double curvature = (exact_cost(step) + exact_cost(-step) - 2 * exact_cost(0 * step)) / 2e-8;
    EXPECT_NEAR(cost.jacobian.col(i).squaredNorm(), curvature, 0.02 * curvature) << i;
  }
}

TEST_F(FactorTest, SweepThatConstrainsOneDirectionStillHasARoot) {
  const Vector6d row = Noise(6, 100);
  const LinearCost cost = PoseCost({row * row.transpose(), 0.5 * row});
  const Vector6d step = Noise(6, 1);
  EXPECT_NEAR(cost.jacobian.lazyProduct(step).norm(), std::abs(row.dot(step)), 1e-3 * row.norm());
  EXPECT_NEAR(cost.residual.norm(), 0.5, 1e-3);
}

TEST_F(FactorTest, MarginalisingAStateGivesTheFullProblemsAnswerAndCovariance) {
  const Factor first = Prior(StateBlocks(0), Disturbed(0.003), 0.003);
  const Factor last = Prior({Block::PoseOf(2)}, Disturbed(0.003), 0.003);
  const std::vector<Factor> old{first, inertial[0]};
  const std::vector<Factor> full{first, inertial[0], inertial[1], last};
  const std::vector<Factor> reduced{
      LinearFactor(StateBlocks(1), truth, Marginalize(old, truth, StateBlocks(0), StateBlocks(1))), inertial[1], last};

  const Blocks kept = StateBlocks(1, 2);
  const Unknowns expected = Solve(full, truth, StateBlocks(0, 3), 10);
  EXPECT_LT(Solve(reduced, truth, kept, 10).Minus(kept, expected).norm(), 0.01 * truth.Minus(kept, expected).norm());
  const MatrixXd covariance = Covariance(Marginalize(full, truth, StateBlocks(0, 2), StateBlocks(2)));
  EXPECT_TRUE(Covariance(Marginalize(reduced, truth, StateBlocks(1), StateBlocks(2))).isApprox(covariance, 1e-6));
}

TEST_F(FactorTest, MarginalOfAPriorAndTheImuIsTheFiltersPrediction) {
  Belief belief{truth.states[0]};
  belief.covariance.diagonal().head<kInertialSize>().setConstant(1e-4);
  const MatrixXd expected =
      Propagate(belief, rig.imu, truth.states[1].time_ns, {}).belief.covariance.topLeftCorner<15, 15>();
  const std::vector<Factor> factors{Prior(StateBlocks(0), truth, 0.01), inertial[0]};
  EXPECT_TRUE(Covariance(Marginalize(factors, truth, StateBlocks(0), StateBlocks(1))).isApprox(expected, 1e-3));
}

TEST_F(FactorTest, SolverMovesOnlyTheFreeBlocks) {
  const Unknowns start = truth.Plus(StateBlocks(1, 2), Noise(30, 0.3));
  const Unknowns solved = Solve(inertial, start, StateBlocks(1, 2), 10);
  EXPECT_LT(solved.Minus(StateBlocks(0), truth).norm(), 1e-15);
  EXPECT_LT(solved.Minus(all, truth).norm(), 0.005);
}

TEST_F(FactorTest, SolverLeavesACostThatIsNotFiniteInSilence) {
  Unknowns start = truth;
  start.states[2].velocity.x() = 1e300;
  ::testing::internal::CaptureStderr();
  EXPECT_EQ(Solve(inertial, start, StateBlocks(1, 2), 10).states[2].velocity, start.states[2].velocity);
  EXPECT_EQ(::testing::internal::GetCapturedStderr(), "");
}

}  // namespace
}  // namespace fleetlio::smoothing
