#include "server/estimators/sr_lio/sr_lio.h"

#include <functional>

#include "server/inertial/propagation.h"
#include "server/sweep/deskew.h"

namespace fleetlio {
namespace {

constexpr uint32_t kCellPoints = 20;
constexpr double kSpacingCells = 0.15;

}  // namespace

void SrLio::Options::Declare(OptionTable& table) {
  table.AddInteger("sr_lio.segments", segments, {1, 10},
                   "Updates for each sweep. With 1 there is no reconstruction, which is the paper's first ablation.");
  table.AddChoice("sr_lio.deskew", deskew, {"segment", "sweep"},
                  "Deskew each segment once, or all of each reconstructed sweep: the paper's second ablation.");
  table.AddChoice("sr_lio.motion", motion, {"imu", "constant-velocity"},
                  "Deskew by every IMU sample, or by uniform motion to the predicted pose.");
  thinning.Declare(table, "sr_lio");
  table.AddNumber("sr_lio.cell_size", cell_size_m, "m", {0.1, 8}, "The edge of the map's cells, of 20 points each.");
  table.AddInteger("sr_lio.neighbors", neighbors, {6, FLEETLIO_MAP_MAX_NEIGHBORS}, "The map points for each plane.");
  table.AddNumber("sr_lio.point_variance", point_variance, "m^2", {1e-6, 1}, "Of a point's distance from its plane.");
  table.AddNumber("sr_lio.gate", gate_m, "m", {0.01, 10}, "Points farther from their planes are outliers.");
  table.AddInteger("sr_lio.max_iterations", max_iterations, {1, 50}, "The most filter iterations for an update.");
}

SrLio::SrLio(const Options& options, const EstimatorContext& context, const Belief& start)
    : options_(options),
      context_(context),
      belief_(start),
      map_(context.MakeMap({options.cell_size_m, kSpacingCells * options.cell_size_m, kCellPoints, 0})),
      stream_(options.thinning, context.range, start.state.time_ns),
      window_({.search = {options.neighbors, options.neighbors / 2, map_.cell_size_m()},
               .gate_m = options.gate_m,
               .history_weight = 1,
               .max_iterations = options.max_iterations}) {}

// Figure 2 of the paper.
void SrLio::Update(const Sweep& sweep, ImuSpan imu, std::vector<Correction>& corrections) {
  stream_.Add(sweep);
  for (int left = options_.segments; !stream_.exhausted(); --left) {
    const Nanoseconds end_ns = stream_.Cut(left, segment_);
    const Prediction prior = Propagate(belief_, imu, end_ns, context_.imu_noise);
    Reconstruct(sweep, imu, prior.belief.state, prior.motion);
    const auto [posterior, evidence] =
        window_.Register(prior.belief, keypoints_, map_, std::bind_front(&SrLio::WeighPlanes, this));
    const Correction& correction = corrections.emplace_back(supervisor_.Review(prior.belief, posterior, evidence));
    belief_ = correction.belief;
    if (options_.deskew == DeskewUnit::kSegment) window_.Keep(keypoints_, sweep.start_ns, belief_.state);
    if (supervisor_.AdmitToMap(correction)) map_.Insert(segment_, belief_.state.T_odom_imu);
  }
}

// Makes a sweep that ends with the new segment, of that segment's keypoints and those that the window holds.
void SrLio::Reconstruct(const Sweep& sweep, ImuSpan imu, const NavState& predicted, Motion motion) {
  const Nanoseconds begin_ns = predicted.time_ns - (sweep.end_ns - sweep.start_ns);
  window_.SlideTo(begin_ns);
  if (options_.deskew == DeskewUnit::kSweep) {
    stream_.Recall(begin_ns, segment_);
    motion = MotionThrough(predicted, imu, begin_ns, predicted.time_ns);
  }
  if (options_.motion == MotionModel::kConstantVelocity && motion.poses.size() > 2) {
    motion.poses = {motion.poses.front(), motion.poses.back()};
  }
  Deskew(segment_, sweep.start_ns, motion, context_.T_imu_lidar, predicted.T_odom_imu, segment_);
  stream_.Thin(segment_, keypoints_);
}

void SrLio::WeighPlanes(const NeighborShapes& shapes, Planes& planes) const {
  WeighByPlanarity(shapes, options_.point_variance, planes);
}

}  // namespace fleetlio
