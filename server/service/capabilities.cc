#include "server/service/capabilities.h"

#include "proto/cpp/limits.h"
#include "server/estimators/catalog.h"
#include "server/service/insight/wire_text.h"
#include "server/service/tracks/cloud_reader.h"
#include "server/store/map_format.h"
#include "server/tracker/tracker.h"

namespace fleetlio {
namespace {

void Describe(std::string_view name, std::string_view description, bool is_default, v1::Component& component) {
  component.set_name(std::string(name));
  component.set_description(WireText(description));
  component.set_is_default(is_default);
}

void Describe(const OptionSpec& spec, v1::Option& option) {
  constexpr v1::OptionType kTypes[] = {v1::OPTION_TYPE_FLAG, v1::OPTION_TYPE_INTEGER, v1::OPTION_TYPE_NUMBER,
                                       v1::OPTION_TYPE_CHOICE, v1::OPTION_TYPE_TEXT};
  option.set_name(spec.name);
  option.set_type(kTypes[static_cast<int>(spec.type)]);
  option.set_unit(spec.unit);
  option.set_default_value(spec.default_value);
  option.set_minimum(spec.range.min);
  option.set_maximum(spec.range.max);
  for (const std::string& choice : spec.choices) option.add_choices(choice);
  option.set_help(spec.help);
}

}  // namespace

v1::GetCapabilitiesResponse DescribeCapabilities(const PluginRegistry& plugins, const ServerOptions& options) {
  v1::GetCapabilitiesResponse capabilities;
  capabilities.set_version(FLEETLIO_VERSION);
  const EstimatorCatalog catalog;
  for (const auto& recipe : catalog.recipes()) {
    Describe(recipe->name(), recipe->description(), recipe == catalog.recipes().front(),
             *capabilities.add_estimators());
  }
  for (const FleetlioMapPlugin* plugin : plugins.plugins()) {
    Describe(plugin->name, plugin->description, plugin->name == PluginRegistry::kDefaultPlugin,
             *capabilities.add_map_plugins());
  }
  DiagnosticLog unused;
  CloudReader reader(unused);
  for (const OptionSpec& spec : Tracker::ListOptions(reader.Options())) Describe(spec, *capabilities.add_options());

  v1::Limits& limits = *capabilities.mutable_limits();
  limits.set_max_message_bytes(BytesOfMib(options.max_message_mib));
  limits.set_max_cloud_points(codec::kMaxCloudPoints);
  limits.set_max_cloud_fields(codec::kMaxCloudFields);
  limits.set_max_imu_batch_samples(codec::kMaxImuBatchSamples);
  limits.set_max_lidars(kMaxLidars);
  limits.set_max_tracks(options.tracks.max_tracks);
  limits.set_max_watchers(options.max_watchers);
  limits.set_max_map_tiles(kMaxMapTiles);
  limits.set_max_track_memory_bytes(BytesOfMib(options.tracks.max_track_memory_mib));
  limits.set_max_live_bytes_per_s(BytesOfMib(options.tracks.max_live_mib_per_s));
  limits.set_max_live_requests_per_s(options.tracks.max_live_requests_per_s);
  limits.set_max_idle_s(options.tracks.idle_timeout_s);
  return capabilities;
}

}  // namespace fleetlio
