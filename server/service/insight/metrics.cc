#include "server/service/insight/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>
#include <unistd.h>

#include <ctime>
#include <fstream>
#include <map>
#include <vector>

namespace fleetlio {
namespace {

template <class Id>
struct Metric {
  Id id;
  const char* name;
  const char* help;
};

constexpr Metric<Counter> kCounters[] = {
    {Counter::kTracksStarted, "fleetlio_tracks_started_total", "Runs that began here."},
    {Counter::kTracksResumed, "fleetlio_tracks_resumed_total", "Runs that were taken up again here."},
    {Counter::kTracksFenced, "fleetlio_tracks_fenced_total", "Runs that lost their track to another writer."},
    {Counter::kInputBytes, "fleetlio_input_bytes_total", "Bytes of tracks' requests."},
    {Counter::kClouds, "fleetlio_clouds_total", "Point clouds received."},
    {Counter::kDroppedClouds, "fleetlio_dropped_clouds_total", "Point clouds of live tracks that were dropped."},
    {Counter::kImuSamples, "fleetlio_imu_samples_total", "IMU samples received."},
    {Counter::kPoses, "fleetlio_poses_total", "Poses estimated."},
    {Counter::kCheckpoints, "fleetlio_checkpoints_total", "Checkpoints written."},
    {Counter::kCheckpointBytes, "fleetlio_checkpoint_bytes_total", "Bytes of checkpoints, as written to the store."},
    {Counter::kStoreFailures, "fleetlio_store_failures_total", "Operations of the store that failed."},
};

constexpr Metric<Gauge> kGauges[] = {
    {Gauge::kTracks, "fleetlio_tracks", "Tracks on this server."},
    {Gauge::kDegradedTracks, "fleetlio_degraded_tracks", "Tracks whose health is degraded."},
    {Gauge::kLostTracks, "fleetlio_lost_tracks", "Tracks whose health is lost."},
    {Gauge::kUnacknowledgedTracks, "fleetlio_unacknowledged_tracks", "Tracks whose checkpoints the store refuses."},
    {Gauge::kWatchers, "fleetlio_watchers", "Open calls of Watch."},
    {Gauge::kStoreUp, "fleetlio_store_up", "1 while the store answers."},
    {Gauge::kMaxTracks, "fleetlio_max_tracks", "The limit on this server's tracks."},
    {Gauge::kTokenFileBroken, "fleetlio_token_file_broken",
     "1 while the token file is unusable and its last set holds."},
};

constexpr Metric<Timing> kTimings[] = {
    {Timing::kSweepCpu, "fleetlio_sweep_cpu_seconds", "CPU time for one sweep."},
    {Timing::kInputWait, "fleetlio_input_wait_seconds", "From a cloud's arrival until its work begins."},
    {Timing::kCheckpointPause, "fleetlio_checkpoint_pause_seconds", "For which a checkpoint holds up its track."},
    {Timing::kCheckpointWrite, "fleetlio_checkpoint_write_seconds", "For the store to write a checkpoint."},
    {Timing::kTrackOpening, "fleetlio_track_opening_seconds", "For a track to start or resume."},
};

constexpr double kBucketsS[] = {0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10};

constexpr std::pair<absl::StatusCode, const char*> kRefusalReasons[] = {
    {absl::StatusCode::kUnauthenticated, "token"},
    {absl::StatusCode::kPermissionDenied, "permission"},
    {absl::StatusCode::kResourceExhausted, "limit"},
};

prometheus::MetricFamily CpuTime() {
  const double seconds = static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
  return {.name = "process_cpu_seconds_total",
          .help = "CPU time of all threads.",
          .type = prometheus::MetricType::Counter,
          .metric = {{.counter = {seconds}}}};
}

prometheus::MetricFamily ResidentMemory() {
  double mapped_pages = 0;
  double resident_pages = 0;
  std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages;
  return {.name = "process_resident_memory_bytes",
          .help = "Memory in use.",
          .type = prometheus::MetricType::Gauge,
          .metric = {{.gauge = {resident_pages * getpagesize()}}}};
}

}  // namespace

struct Metrics::Families {
  prometheus::Family<prometheus::Counter>& AddCounters(const char* name, const char* help) {
    return prometheus::BuildCounter().Name(name).Help(help).Register(registry);
  }
  prometheus::Family<prometheus::Gauge>& AddGauges(const char* name, const char* help) {
    return prometheus::BuildGauge().Name(name).Help(help).Register(registry);
  }

  prometheus::Registry registry;
  prometheus::Family<prometheus::Counter>& calls =
      AddCounters("fleetlio_calls_total", "Calls that have ended, by method and status.");
  prometheus::Family<prometheus::Counter>& diagnostics =
      AddCounters("fleetlio_diagnostics_total", "Diagnostics sent to clients, by code.");
  // These are filled once, so that they are read without a lock.
  std::map<Counter, prometheus::Counter*> counters;
  std::map<Gauge, prometheus::Gauge*> gauges;
  std::map<Timing, prometheus::Histogram*> timings;
  std::map<absl::StatusCode, prometheus::Counter*> refusals;
};

Metrics::Metrics() : families_(std::make_unique<Families>()) {
  Families& all = *families_;
  for (const auto& [id, name, help] : kCounters) all.counters[id] = &all.AddCounters(name, help).Add({});
  for (const auto& [id, name, help] : kGauges) all.gauges[id] = &all.AddGauges(name, help).Add({});
  const std::vector<double> buckets(std::begin(kBucketsS), std::end(kBucketsS));
  for (const auto& [id, name, help] : kTimings) {
    all.timings[id] = &prometheus::BuildHistogram().Name(name).Help(help).Register(all.registry).Add({}, buckets);
  }
  auto& refusals = all.AddCounters("fleetlio_refusals_total", "Calls that were refused, by reason.");
  for (const auto& [status, reason] : kRefusalReasons) all.refusals[status] = &refusals.Add({{"reason", reason}});
  all.AddGauges("fleetlio_build_info", "Always 1, with the version.").Add({{"version", FLEETLIO_VERSION}}).Set(1);
  all.AddGauges("process_start_time_seconds", "When the server started, since 1970.").Add({}).SetToCurrentTime();
}

Metrics::~Metrics() = default;

void Metrics::Add(Counter counter, double amount) { families_->counters.at(counter)->Increment(amount); }

void Metrics::Add(Gauge gauge, double change) { families_->gauges.at(gauge)->Increment(change); }

void Metrics::Set(Gauge gauge, double value) { families_->gauges.at(gauge)->Set(value); }

void Metrics::Observe(Timing timing, double seconds) { families_->timings.at(timing)->Observe(seconds); }

void Metrics::CountDiagnostic(std::string_view code) {
  families_->diagnostics.Add({{"code", std::string(code)}}).Increment();
}

void Metrics::CountCall(std::string_view method, absl::StatusCode status) {
  families_->calls.Add({{"method", std::string(method)}, {"status", absl::StatusCodeToString(status)}}).Increment();
  if (families_->refusals.contains(status)) families_->refusals.at(status)->Increment();
}

std::string Metrics::Text() const {
  std::vector<prometheus::MetricFamily> collected = families_->registry.Collect();
  collected.push_back(CpuTime());
  collected.push_back(ResidentMemory());
  return prometheus::TextSerializer().Serialize(collected);
}

}  // namespace fleetlio
