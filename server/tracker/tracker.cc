#include "server/tracker/tracker.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "server/base/text.h"
#include "server/mapping/site_map.h"
#include "server/tracker/mounting.h"
#include "server/tracker/odometry.h"
#include "server/tracker/point_timer.h"
#include "server/tracker/sweep_merger.h"

namespace fleetlio {
namespace {

constexpr StreamKind kLidarStream{"lidar", "a sweep", 1.75, 12, 250'000};
constexpr Nanoseconds kLongestSweepNs = 2'000'000'000;
// Beyond the last corrected state. Later samples get their states when the LiDAR has caught up.
constexpr Nanoseconds kPredictionHorizonNs = 2'000'000'000;
constexpr Range kRegisteredResolutionM{0.01, 100};

// Every option of a track.
struct Settings {
  EstimatorCatalog catalog;
  EstimatorContext context;
  ClockOptions clocks;
  OdometryOptions odometry;
  MappingOptions mapping;
  Preset preset = Preset::kAuto;
  AzimuthTimes azimuth_times = AzimuthTimes::kAuto;

  void Declare(OptionTable& table) {
    context.Declare(table);
    clocks.Declare(table);
    odometry.Declare(table);
    mapping.Declare(table);
    DeclarePreset(table, preset);
    DeclareAzimuthTimes(table, azimuth_times);
    catalog.Declare(table);
  }
};

absl::Status CheckOutputs(const OutputChoice& outputs) {
  const double resolution_m = outputs.registered_sweep_resolution_m;
  const auto [least_m, greatest_m] = kRegisteredResolutionM;
  if (resolution_m == 0 || (resolution_m >= least_m && resolution_m <= greatest_m)) return absl::OkStatus();
  return absl::InvalidArgumentError(fmt::format(
      "the resolution of registered sweeps must be 0 or from {} to {} m, not {}", least_m, greatest_m, resolution_m));
}

// Makes every array as long as the coordinates.
void Complete(PointTimes times, Sweep& sweep) {
  if (times != PointTimes::kPerPoint) {
    sweep.points.time_s.clear();
    sweep.end_ns = sweep.start_ns;
  }
  sweep.points.Resize(sweep.points.size());
  if (sweep.ring.size() != sweep.points.size()) sweep.ring.clear();
}

// Which parts a tracker has, and so what its checkpoints hold. It is stored in them, so its form must not change.
std::string Makeup(std::string_view estimator, std::string_view plugin, size_t lidars, const MappingConfig& mapping) {
  return fmt::format("estimator={} map_plugin={} lidars={} records={} site_tiles={}", estimator, plugin, lidars,
                     mapping.record, mapping.site ? std::to_string(mapping.site->keys().size()) : "none");
}

}  // namespace

// Clouds pass their LiDAR's timeline and timer and the merger, meet the IMU in the synchronizer, and go on to the
// odometry.
class Tracker::Pipeline {
 public:
  Pipeline(Settings settings, const EstimatorRecipe& recipe, const std::vector<LidarConfig>& lidars,
           const OutputChoice& outputs, std::unique_ptr<Mapper> mapper, DiagnosticLog& log)
      : settings_(std::move(settings)),
        recipe_(&recipe),
        log_(&log),
        predicts_(outputs.predicted_states),
        mounting_(lidars, settings_.preset, log),
        merger_(lidars, settings_.context.range, log),
        synchronizer_(settings_.clocks, log),
        mapper_(std::move(mapper)),
        publisher_(outputs, *mapper_, log),
        odometry_(settings_.odometry, recipe, settings_.context, publisher_, log) {
    for (const LidarConfig& lidar : lidars) {
      lidars_.push_back({lidar.name, {kLidarStream, log}, {settings_.azimuth_times, log}});
    }
  }

  void AddImu(std::span<const ImuSample> samples, std::string_view frame_id) {
    if (!samples.empty()) mounting_.NoteImu(frame_id);
    for (const ImuSample& sample : samples) synchronizer_.AddImu(sample);
    Advance();
  }

  absl::Status AddSweep(const CloudHints& hints, Sweep& sweep) {
    const bool is_the_only = lidars_.size() == 1 && (hints.lidar.empty() || lidars_.front().name.empty());
    const auto lidar = is_the_only ? lidars_.begin() : std::ranges::find(lidars_, hints.lidar, &Lidar::name);
    if (lidar == lidars_.end()) {
      return absl::InvalidArgumentError(
          fmt::format("a cloud names the LiDAR {}, which the track's start does not list", Quoted(hints.lidar)));
    }
    Complete(hints.times, sweep);
    if (!IsPossibleStamp(sweep.start_ns) || sweep.end_ns < sweep.start_ns ||
        sweep.end_ns > sweep.start_ns + kLongestSweepNs) {
      log_->Report("lidar_wild_stamp", Severity::kWarning,
                   fmt::format("Dropped a sweep from {:.3f} s to {:.3f} s, which are not the times of one sweep.",
                               ToSeconds(sweep.start_ns), ToSeconds(sweep.end_ns)));
      return absl::OkStatus();
    }
    mounting_.NoteCloud(hints);
    // The middle stays regular when a sweep is empty at either end.
    const Nanoseconds middle_ns = std::midpoint(sweep.start_ns, sweep.end_ns);
    Cloud cloud{.sweep = std::move(sweep), .times = hints.times, .imu_at_arrival_ns = synchronizer_.newest_imu_ns()};
    lidar->timeline.Add(middle_ns, std::move(cloud), [&](Cloud& certain) { Accept(*lidar, certain); });
    Advance();
    sweep = std::exchange(step_.cloud.sweep, {});
    return absl::OkStatus();
  }

  void Finish() {
    for (Lidar& lidar : lidars_) {
      lidar.timeline.Finish([&](Cloud& certain) { Accept(lidar, certain); });
      lidar.timer.Finish();
      Forward(lidar);
    }
    merger_.Finish();
    Merge();
    synchronizer_.Finish();
    Advance();
    odometry_.Finish();
    publisher_.PublishMove(mapper_->Finish());
  }

  void Serialize(Archive& archive) {
    for (Lidar& lidar : lidars_) archive(lidar.timeline, lidar.timer);
    archive(mounting_, merger_, synchronizer_, *mapper_, publisher_, odometry_);
  }

  const Synchronizer& synchronizer() const { return synchronizer_; }
  const EstimatorRecipe& recipe() const { return *recipe_; }
  const EstimatorContext& context() const { return settings_.context; }
  const Odometry& odometry() const { return odometry_; }
  Mapper& mapper() { return *mapper_; }
  Publisher& publisher() { return publisher_; }

 private:
  struct Lidar {
    std::string name;
    Timeline<Cloud> timeline;
    PointTimer timer;
  };

  void Accept(Lidar& lidar, Cloud& cloud) {
    cloud.epoch = lidar.timeline.epoch();
    cloud.period_ns = lidar.timeline.period_ns();
    lidar.timer.Add(std::move(cloud));
    Forward(lidar);
  }

  void Forward(Lidar& lidar) {
    while (std::optional<Cloud> cloud = lidar.timer.Next()) {
      merger_.Add(&lidar - lidars_.data(), std::move(*cloud));
      Merge();
    }
  }

  void Merge() {
    while (std::optional<Cloud> merged = merger_.Next()) synchronizer_.AddCloud(std::move(*merged));
  }

  void Advance() {
    while (const Cloud* due = synchronizer_.waiting()) {
      Predict(due->sweep.end_ns);
      if (!synchronizer_.Next(odometry_.lead_ns(), step_)) break;
      odometry_.set_mounting(mounting_.Settle(step_.cloud.sweep.points));
      odometry_.Add(step_);
    }
    Predict(std::numeric_limits<Nanoseconds>::max());
    synchronizer_.ReportSilence();
  }

  void Predict(Nanoseconds until_ns) {
    if (!predicts_ || !publisher_.last()) return;
    until_ns = std::min(until_ns, publisher_.last()->state.time_ns + kPredictionHorizonNs);
    upcoming_.clear();
    synchronizer_.PeekImu(until_ns + TimeOffset::kMaxNs, upcoming_);
    odometry_.Predict(upcoming_, until_ns);
  }

  Settings settings_;
  const EstimatorRecipe* recipe_;
  DiagnosticLog* log_;
  bool predicts_;
  std::vector<Lidar> lidars_;
  Mounting mounting_;
  SweepMerger merger_;
  Synchronizer synchronizer_;
  std::unique_ptr<Mapper> mapper_;
  Publisher publisher_;
  Odometry odometry_;

  Step step_;
  std::vector<ImuSample> upcoming_;
};

absl::StatusOr<std::unique_ptr<Tracker>> Tracker::Create(const TrackConfig& config, const PluginRegistry& plugins,
                                                         DiagnosticLog& log, OptionTable table) {
  Settings settings;
  settings.Declare(table);
  for (const auto& [name, value] : config.options) {
    if (absl::Status status = table.Set(name, value); !status.ok()) return status;
  }
  const auto recipe = settings.catalog.Find(config.estimator);
  if (!recipe.ok()) return recipe.status();
  const auto plugin = plugins.Find(config.map_plugin);
  if (!plugin.ok()) return plugin.status();
  const auto lidars = CheckLidars(config.lidars);
  if (!lidars.ok()) return lidars.status();
  if (absl::Status status = CheckOutputs(config.outputs); !status.ok()) return status;
  auto mapper = Mapper::Create(config.mapping, settings.mapping, log);
  if (!mapper.ok()) return mapper.status();
  settings.context.map_plugin = *plugin;
  auto pipeline =
      std::make_unique<Pipeline>(std::move(settings), **recipe, *lidars, config.outputs, *std::move(mapper), log);
  return std::unique_ptr<Tracker>(
      new Tracker(std::move(pipeline), Makeup((*recipe)->name(), (*plugin)->name, lidars->size(), config.mapping)));
}

std::vector<OptionSpec> Tracker::ListOptions(OptionTable table) {
  Settings settings;
  settings.Declare(table);
  return table.specs();
}

Tracker::Tracker(std::unique_ptr<Pipeline> pipeline, std::string makeup)
    : pipeline_(std::move(pipeline)), makeup_(std::move(makeup)) {}
Tracker::~Tracker() = default;

void Tracker::AddImu(std::span<const ImuSample> samples, std::string_view frame_id) {
  pipeline_->AddImu(samples, frame_id);
}

absl::Status Tracker::AddSweep(const CloudHints& hints, Sweep& sweep) { return pipeline_->AddSweep(hints, sweep); }

absl::Status Tracker::AddHint(const PoseHint& hint) { return pipeline_->mapper().AddHint(hint); }

void Tracker::Finish() { pipeline_->Finish(); }

std::vector<TrackOutput> Tracker::TakeOutputs() { return pipeline_->publisher().Take(); }

StateChange Tracker::Save() {
  return checkpointer_.Save([&](Archive& archive) { Serialize(archive); });
}

void Tracker::Restore(std::string_view head, const Pieces& pieces) {
  checkpointer_.Restore(head, pieces, [&](Archive& archive) { Serialize(archive); });
}

void Tracker::Serialize(Archive& archive) {
  std::string makeup = makeup_;
  archive(makeup);
  if (makeup != makeup_) {
    throw std::runtime_error(fmt::format("the checkpoint is of another kind of track: {}, not {}", makeup, makeup_));
  }
  archive(*pipeline_);
}

bool Tracker::has_waiting_sweep() const { return pipeline_->synchronizer().waiting() != nullptr; }

size_t Tracker::MemoryBytes() const {
  size_t bytes = 0;
  Archive::Measuring(bytes)(*pipeline_);
  return bytes;
}

std::string_view Tracker::estimator_name() const { return pipeline_->recipe().name(); }

std::string_view Tracker::map_plugin_name() const { return pipeline_->context().map_plugin->name; }

Health Tracker::health() const {
  const std::optional<TrackState>& last = pipeline_->publisher().last();
  return last ? last->health : Health::kInitializing;
}

const Map* Tracker::working_map() const { return pipeline_->odometry().working_map(); }

absl::Status Tracker::WriteMap(TileSink& sink) const { return pipeline_->mapper().WriteMap(sink); }

std::vector<MapPose> Tracker::MapTrajectory() const { return pipeline_->mapper().Trajectory(); }

}  // namespace fleetlio
