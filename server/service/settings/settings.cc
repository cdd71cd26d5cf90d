#include "server/service/settings/settings.h"

#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>
#include <absl/strings/str_join.h>
#include <absl/strings/str_replace.h>
#include <absl/strings/strip.h>
#include <absl/time/time.h>
#include <fmt/format.h>

#include <algorithm>

#include "server/base/text.h"
#include "server/service/settings/cpu_quota.h"
#include "server/service/settings/sources.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

constexpr int kMostThreads = 256;
constexpr double kDayS = 86'400;
constexpr double kShortestS = 0.01;
constexpr Range kMemoryMib{1, 1 << 20};

void DeclareProcess(OptionTable& table, ServerOptions& options, std::string& plugin_dirs) {
  table.AddText("listen", options.listen, "HOST:PORT, where port 0 means any that is free, or unix:PATH");
  table.AddText("store", options.store,
                "Keep maps and tracks in sqlite:PATH or postgresql://...; by default only until the server stops");
  table.AddText(kPluginDirSetting, plugin_dirs, "Search here for map plugins, before the installation's own; a list");
  table.AddInteger("threads", options.threads, {1, kMostThreads},
                   "Threads that work on tracks; by default one for each core, within the cgroup's CPU quota");
  table.AddChoice("vectors", options.vectors, {"auto", "avx2", "sse4", "none"},
                  "The widest vector instructions to use; give replicas on unlike processors the same, to round alike");
}

void DeclareAccess(OptionTable& table, ServerOptions& options) {
  table.AddText("tls-cert", options.tls.certificate, "Serve TLS with the certificate chain in this PEM file");
  table.AddText("tls-key", options.tls.key, "The PEM file with that certificate's private key");
  table.AddText("tls-client-ca", options.tls.client_ca,
                "Require of each client a certificate from an authority in this PEM file");
  table.AddText("token-file", options.token_file, "Require of each call a token from this file");
  table.AddFlag("insecure", options.insecure, "Allow listening beyond loopback without both TLS and authentication");
}

void DeclareLimits(OptionTable& table, ServerOptions& options) {
  TrackPolicy& tracks = options.tracks;
  table.AddInteger("max-tracks", tracks.max_tracks, {1, 100'000}, "Refuse tracks beyond this many at one time");
  table.AddInteger("max-watchers", options.max_watchers, {1, 10'000},
                   "Refuse observers' watches beyond this many at one time");
  table.AddInteger("max-tenant-tracks", tracks.max_tenant_tracks, {0, 100'000},
                   "Refuse one tenant's tracks beyond this many at one time; 0 means that it may have them all");
  table.AddInteger("max-tenant-watchers", options.max_tenant_watchers, {0, 10'000},
                   "Refuse one tenant's watches beyond this many at one time; 0 means that it may have them all");
  table.AddInteger("max-message", options.max_message_mib, {1, codec::kMaxMessageBytes >> 20},
                   "Refuse a request of more MiB than this");
  table.AddInteger("max-track-memory", tracks.max_track_memory_mib, kMemoryMib,
                   "MiB that one track's maps and keyframes may take");
  table.AddNumber("max-live-rate", tracks.max_live_mib_per_s, "MiB/s", {0.01, 100'000},
                  "The input that one live track may send");
  table.AddInteger("max-live-requests", tracks.max_live_requests_per_s, {1, 1'000'000},
                   "The requests that one live track may send in a second");
  table.AddInteger("map-memory", options.map_memory_mib, kMemoryMib,
                   "MiB of tiles to keep in memory, for each map in use");
}

void DeclareTimes(OptionTable& table, ServerOptions& options) {
  TrackPolicy& tracks = options.tracks;
  table.AddNumber("checkpoint-interval", tracks.checkpoint_interval_s, "s", {kShortestS, kDayS},
                  "The time between a track's checkpoints");
  table.AddNumber("max-live-delay", tracks.max_live_delay_s, "s", {kShortestS, kDayS},
                  "Drop a live track's cloud that has waited this long");
  table.AddNumber("idle-timeout", tracks.idle_timeout_s, "s", {kShortestS, 3650 * kDayS},
                  "A track that has had no input for this long expires");
  table.AddNumber("retention", tracks.retention_s, "s", {0, 3650 * kDayS},
                  "Delete a track this long after it ended; 0 means never");
  table.AddNumber("finish-timeout", tracks.finish_timeout_s, "s", {kShortestS, kDayS},
                  "How long a track's summary waits for the store");
  table.AddNumber("drain-delay", options.drain_delay_s, "s", {0, 3600},
                  "When told to stop, serve this long while unready, for a load balancer to notice");
  table.AddNumber("drain-timeout", options.drain_timeout_s, "s", {kShortestS, 3600},
                  "After that, wait at most this long for tracks to be handed over");
}

void DeclareInsight(OptionTable& table, ServerOptions& options) {
  table.AddText("metrics-listen", options.metrics_listen,
                "Serve /metrics, /readyz and /healthz over plain HTTP on HOST:PORT");
  table.AddChoice("log-level", options.log_level, {"debug", "info", "warning", "error", "off"},
                  "The least level that is written to standard error");
  table.AddChoice("log-format", options.log_format, {"text", "json"}, "The form of a log's lines");
}

// The table holds no lists, so `plugin_dirs` stands in for that one.
OptionTable Declare(ServerOptions& options, std::string& plugin_dirs) {
  OptionTable table;
  DeclareProcess(table, options, plugin_dirs);
  DeclareAccess(table, options);
  DeclareLimits(table, options);
  DeclareTimes(table, options);
  DeclareInsight(table, options);
  return table;
}

// With the values of `options` in place of the defaults.
std::vector<OptionSpec> SpecsOf(ServerOptions options) {
  std::string plugin_dirs =
      absl::StrJoin(options.plugin_dirs, ":", [](std::string* out, const auto& dir) { *out += dir; });
  return Declare(options, plugin_dirs).specs();
}

// Turns 250ms, 1h30m or 30d into seconds, and leaves anything else as it is.
std::string InSeconds(const std::string& text) {
  const std::string compact = absl::StrReplaceAll(text, {{" ", ""}});
  absl::string_view number = compact;
  if (double days = 0; absl::ConsumeSuffix(&number, "d") && absl::SimpleAtod(number, &days)) {
    return fmt::to_string(days * kDayS);
  }
  absl::Duration duration;
  return absl::ParseDuration(compact, &duration) ? fmt::to_string(absl::ToDoubleSeconds(duration)) : text;
}

std::string ValuesAllowed(const OptionSpec& spec) {
  if (spec.type == OptionType::kText) return "";
  if (spec.type == OptionType::kFlag) return "true, false";
  if (spec.type == OptionType::kChoice) return absl::StrJoin(spec.choices, ", ");
  return fmt::format("{} to {}{}{}", spec.range.min, spec.range.max, spec.unit.empty() ? "" : " ", spec.unit);
}

// A program's private server must not take up what is meant for a public one, or for the program itself. Its parent
// sets or clears the store's variable, which keeps a password off the command line.
std::vector<std::string> NamesInEnvironment(bool child) {
  if (child) return {"store", "vectors"};
  std::vector<std::string> names = {"config"};
  for (const OptionSpec& spec : ListSettings()) names.push_back(spec.name);
  return names;
}

}  // namespace

std::vector<OptionSpec> ListSettings() {
  std::vector<OptionSpec> specs = SpecsOf({});
  std::ranges::find(specs, "threads", &OptionSpec::name)->default_value.clear();  // It depends on the machine.
  return specs;
}

std::string DescribeSettings() {
  std::string table = "| Setting | Default | Values | Meaning |\n| --- | --- | --- | --- |\n";
  for (const OptionSpec& spec : ListSettings()) {
    table += fmt::format("| `{}` | {} | {} | {} |\n", spec.name, spec.default_value, ValuesAllowed(spec), spec.help);
  }
  return table;
}

Settings::Settings(const SettingFlags& flags) {
  std::vector<Assignment> environment = ReadEnvironment(NamesInEnvironment(flags.child));
  std::string config_file = flags.config_file;
  if (const auto named = std::ranges::find(environment, "config", &Assignment::name); named != environment.end()) {
    if (config_file.empty()) config_file = named->values.front();
    environment.erase(named);
  }
  options_.threads = std::min(UsableCores(), kMostThreads);
  if (!config_file.empty()) Apply(ReadConfigFile(config_file));
  Apply(environment);
  Apply(flags.assignments);
}

void Settings::Apply(const std::vector<Assignment>& assignments) {
  std::string unused;
  OptionTable table = Declare(options_, unused);
  for (const auto& [name, values, origin] : assignments) {
    absl::Status status;
    if (name == kPluginDirSetting) {
      options_.plugin_dirs.assign(values.begin(), values.end());
    } else {
      const auto spec = std::ranges::find(table.specs(), name, &OptionSpec::name);
      const bool is_known = spec != table.specs().end();
      const std::string text = values.empty() ? "" : values.front();
      status = is_known && values.size() != 1
                   ? absl::InvalidArgumentError(Quoted(name) + " takes one value, not a list")
                   : table.Set(name, is_known && spec->unit == "s" ? InSeconds(text) : text);
    }
    if (!status.ok()) throw StatusError(status.code(), origin + ": " + std::string(status.message()));
    origins_[name] = origin;
  }
}

std::string Settings::Summary() const {
  ServerOptions shown = options_;
  if (!shown.store.empty() && !shown.store.starts_with("sqlite:")) shown.store = "(not shown)";
  std::string summary;
  for (const OptionSpec& spec : SpecsOf(shown)) {
    if (!origins_.contains(spec.name)) continue;
    summary += fmt::format("{}: {}  # {}\n", spec.name, spec.default_value, origins_.at(spec.name));
  }
  return summary;
}

}  // namespace fleetlio
