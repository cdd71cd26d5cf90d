#include "server/estimators/sr_lio/sr_lio.h"

#include <functional>
#include <utility>

#include "server/inertial/propagation.h"
#include "server/sweep/deskew.h"

namespace fleetlio {
namespace {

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
  matching.Declare(table, "sr_lio");
}

SrLio::SrLio(const Options& options, const EstimatorContext& context, const Belief& start)
    : options_(options),
      context_(context),
      belief_(start),
      map_(options.matching.MakeMap(context, kSpacingCells)),
      stream_(options.thinning, context.range, start.state.time_ns),
      window_({.search = {options.matching.neighbors, options.matching.neighbors / 2, map_.cell_size_m()},
               .gate_m = options.matching.gate_m,
               .history_weight = 1,
               .max_iterations = options.matching.max_iterations}) {}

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
  Deskew(segment_, sweep.start_ns, Modelled(options_.motion, std::move(motion)), context_.T_imu_lidar,
         predicted.T_odom_imu, segment_);
  stream_.Thin(segment_, keypoints_);
}

void SrLio::WeighPlanes(const NeighborShapes& shapes, Planes& planes) const {
  WeighByPlanarity(shapes, options_.matching.point_variance, planes);
}

}  // namespace fleetlio
