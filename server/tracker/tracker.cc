#include "server/tracker/tracker.h"

#include <algorithm>

#include "server/estimators/catalog.h"
#include "server/estimators/initializer.h"

namespace fleetlio {

class Tracker::Pipeline {
 public:
  void Advance(bool finished) {
    const auto covered = [&](const Sweep& sweep) { return finished || sweep.end_ns <= imu.back().time_ns; };
    if (imu.empty()) return;
    if (!estimator && !sweeps.empty()) {
      const Nanoseconds until_ns = sweeps.front().start_ns + kInitializationNs;
      const auto last = std::ranges::lower_bound(sweeps.begin(), sweeps.end() - 1, until_ns, {}, &Sweep::end_ns);
      if (!covered(*last) || (!finished && last->end_ns < until_ns)) return;
      estimator = recipe->Make(context, Initialize({sweeps.begin(), last + 1}, imu, context).start);
      if (choice.map_deltas) estimator->working_map().RecordChanges();
    }
    for (; !sweeps.empty() && covered(sweeps.front()); sweeps.erase(sweeps.begin())) Run(sweeps.front());
  }

  void Run(Sweep& sweep) {
    std::vector<Correction> corrections;
    estimator->Update(sweep, imu, corrections);
    for (const Correction& correction : corrections) {
      const NavState& state = correction.belief.state;
      const int ros_order[] = {3, 4, 5, 0, 1, 2};
      health = correction.health;
      outputs.emplace_back(TrackState{state, ImuAt(imu, state.time_ns).angular_velocity - state.gyroscope_bias,
                                      correction.belief.covariance(ros_order, ros_order), health, "", 0,
                                      correction.evidence, correction.overlap, correction.T_imu_lidar});
    }
    for (MapChange& change : estimator->working_map().TakeChanges()) {
      outputs.emplace_back(MapDelta{++revision, false, std::move(change)});
    }
    const auto needed = std::ranges::lower_bound(imu, sweep.start_ns, {}, &ImuSample::time_ns);
    if (needed != imu.begin()) imu.erase(imu.begin(), needed - 1);
    spent = std::move(sweep);
  }

  EstimatorCatalog catalog;
  EstimatorContext context;
  const EstimatorRecipe* recipe = nullptr;
  OutputChoice choice;
  std::vector<ImuSample> imu;
  std::vector<Sweep> sweeps;
  Sweep spent;
  Nanoseconds last_end_ns = INT64_MIN;
  std::unique_ptr<Estimator> estimator;
  Health health = Health::kInitializing;
  uint64_t revision = 0;
  std::vector<TrackOutput> outputs;
};

absl::StatusOr<std::unique_ptr<Tracker>> Tracker::Create(const TrackConfig& config, const PluginRegistry& plugins,
                                                         DiagnosticLog& /*log*/, OptionTable table) {
  auto pipeline = std::make_unique<Pipeline>();
  pipeline->context.Declare(table);
  pipeline->catalog.Declare(table);
  for (const auto& [name, value] : config.options) {
    if (absl::Status status = table.Set(name, value); !status.ok()) return status;
  }
  const auto recipe = pipeline->catalog.Find(config.estimator);
  if (!recipe.ok()) return recipe.status();
  const auto plugin = plugins.Find(config.map_plugin);
  if (!plugin.ok()) return plugin.status();
  pipeline->recipe = *recipe;
  pipeline->context.map_plugin = *plugin;
  if (!config.lidars.empty()) pipeline->context.T_imu_lidar = config.lidars.front().T_imu_lidar.value_or(Pose{});
  pipeline->choice = config.outputs;
  return std::unique_ptr<Tracker>(new Tracker(std::move(pipeline)));
}

std::vector<OptionSpec> Tracker::ListOptions(OptionTable table) {
  Pipeline pipeline;
  pipeline.context.Declare(table);
  pipeline.catalog.Declare(table);
  return table.specs();
}

Tracker::Tracker(std::unique_ptr<Pipeline> pipeline) : pipeline_(std::move(pipeline)) {}
Tracker::~Tracker() = default;

void Tracker::AddImu(std::span<const ImuSample> samples, std::string_view /*frame_id*/) {
  std::vector<ImuSample>& imu = pipeline_->imu;
  for (const ImuSample& sample : samples) {
    const bool finite = sample.acceleration.allFinite() && sample.angular_velocity.allFinite();
    if (finite && (imu.empty() || sample.time_ns > imu.back().time_ns)) imu.push_back(sample);
  }
  pipeline_->Advance(false);
}

absl::Status Tracker::AddSweep(const CloudHints& /*hints*/, Sweep& sweep) {
  if (sweep.end_ns <= pipeline_->last_end_ns) return absl::OkStatus();
  pipeline_->last_end_ns = sweep.end_ns;
  sweep.points.Resize(sweep.points.size());
  pipeline_->sweeps.push_back(std::move(sweep));
  pipeline_->Advance(false);
  sweep = std::exchange(pipeline_->spent, {});
  return absl::OkStatus();
}

void Tracker::Finish() { pipeline_->Advance(true); }

std::vector<TrackOutput> Tracker::TakeOutputs() { return std::exchange(pipeline_->outputs, {}); }

std::string_view Tracker::estimator_name() const { return pipeline_->recipe->name(); }
std::string_view Tracker::map_plugin_name() const { return pipeline_->context.map_plugin->name; }
Health Tracker::health() const { return pipeline_->health; }
const Map* Tracker::working_map() const {
  return pipeline_->estimator ? &pipeline_->estimator->working_map() : nullptr;
}

}  // namespace fleetlio
