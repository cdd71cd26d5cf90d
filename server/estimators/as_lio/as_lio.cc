#include "server/estimators/as_lio/as_lio.h"

#include <algorithm>
#include <functional>

#include "server/base/cpu_meter.h"
#include "server/inertial/propagation.h"
#include "server/sweep/deskew.h"

namespace fleetlio {
namespace {

constexpr double kSpacingCells = 0.2;
constexpr int kMinNeighbors = 5;
constexpr float kPlaneToleranceM = 0.1F;
constexpr float kMinPlanarity = 0.15F;

}  // namespace

void AsLio::Options::Declare(OptionTable& table) {
  table.AddInteger("as_lio.fixed_steps", fixed_steps, {0, 12},
                   "Updates for each sweep whatever the overlap, as an ablation. With 0 the step adapts.");
  table.AddNumber("as_lio.overlap_voxel_size", overlap_voxel_size_m, "m", {0.05, 4},
                  "The edge of the voxels in which overlap is measured.");
  table.AddNumber("as_lio.overlap_per_slice", overlap_per_slice, "", {0.001, 1},
                  "Each such fall of the overlap adds half an update to a sweep.");
  table.AddNumber("as_lio.history_weight", history_weight, "", {0, 1},
                  "The weight of the window's older points against its latest.");
  thinning.Declare(table, "as_lio");
  matching.Declare(table, "as_lio");
}

AsLio::AsLio(const Options& options, const EstimatorContext& context, const Belief& start)
    : options_(options),
      context_(context),
      belief_(start),
      map_(options.matching.MakeMap(context, kSpacingCells)),
      occupancy_(options.overlap_voxel_size_m, context.map_limits),
      stream_(options.thinning, context.range, start.state.time_ns),
      window_({.search = {options.matching.neighbors, kMinNeighbors, map_.cell_size_m()},
               .gate_m = options.matching.gate_m,
               .history_weight = options.history_weight,
               .max_iterations = options.matching.max_iterations}),
      step_(options.overlap_per_slice) {}

// Figure 2 of the paper. The window is one sweep long.
void AsLio::Update(const Sweep& sweep, ImuSpan imu, std::vector<Correction>& corrections) {
  stream_.Add(sweep);
  for (int done = 0; !stream_.exhausted(); ++done) {
    const Nanoseconds end_ns = SlideWindow(sweep.end_ns - sweep.start_ns, done);
    const Prediction prior = Propagate(belief_, imu, end_ns, context_.imu_noise);
    Deskew(latest_, sweep.start_ns, prior.motion, context_.T_imu_lidar, prior.belief.state.T_odom_imu, latest_);
    stream_.Thin(latest_, keypoints_);
    const auto [posterior, evidence] =
        window_.Register(prior.belief, keypoints_, map_, std::bind_front(&AsLio::WeighPlanes, this));
    Correction& correction = corrections.emplace_back(supervisor_.Review(prior.belief, posterior, evidence));
    belief_ = correction.belief;
    window_.Keep(keypoints_, sweep.start_ns, belief_.state);
    correction.overlap = MeasureOverlap(sweep.start_ns);
    if (correction.overlap && correction.health != Health::kInitializing) step_.Observe(*correction.overlap);
    if (supervisor_.AdmitToMap(correction)) {
      map_.Insert(latest_, belief_.state.T_odom_imu);
      occupancy_.Insert(latest_, belief_.state.T_odom_imu);
    }
  }
}

// Takes one step's points from the stream, and returns the window's new end.
Nanoseconds AsLio::SlideWindow(Nanoseconds window_ns, int steps_done) {
  const int steps_left =
      options_.fixed_steps > 0 ? options_.fixed_steps - steps_done : step_.StepsIn(stream_.remaining_ns(), window_ns);
  const Nanoseconds end_ns = stream_.Cut(steps_left, latest_);
  window_.SlideTo(end_ns - window_ns);
  std::erase_if(overlaps_, [&](const PointOverlap& point) { return point.time_ns <= end_ns - window_ns; });
  overlaps_.erase(overlaps_.begin(), overlaps_.end() - std::min(overlaps_.size(), MatchWindow::kMaxHistory));
  return end_ns;
}

void AsLio::WeighPlanes(const NeighborShapes& shapes, Planes& planes) const {
  KeepFlatPlanes(shapes, kPlaneToleranceM, kMinPlanarity, options_.matching.point_variance, planes);
}

// Equation 6. Each point is measured once, before it enters the map, so the mean does not depend on the step.
std::optional<double> AsLio::MeasureOverlap(Nanoseconds start_ns) {
  const CpuScope stage(Stage::kMatch);
  const NavState& state = belief_.state;
  for (size_t i = 0; i < keypoints_.size(); ++i) {
    overlaps_.push_back({std::min(start_ns + FromSeconds(keypoints_.time_s[i]), state.time_ns),
                         occupancy_.Overlap(state.T_odom_imu * keypoints_[i])});
  }
  if (overlaps_.empty()) return std::nullopt;
  double sum = 0;
  for (const PointOverlap& point : overlaps_) sum += point.overlap;
  return sum / static_cast<double>(overlaps_.size());
}

void AsLio::Serialize(Archive& archive) {
  archive(belief_, map_, occupancy_, supervisor_, stream_, window_, overlaps_, step_);
}

}  // namespace fleetlio
