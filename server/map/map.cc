#include "server/map/map.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <exception>
#include <stdexcept>
#include <string>
#include <utility>

#include "server/base/cpu_meter.h"
#include "server/base/text.h"

namespace fleetlio {
namespace {

std::string Describe(FleetlioMapStatus status, const FleetlioMapPlugin& plugin) {
  constexpr std::array<std::string_view, 6> kReasons = {
      "no error", "an invalid argument", "out of memory", "the data is damaged", "the data is newer", "interrupted"};
  if (static_cast<size_t>(status) < kReasons.size()) return std::string(kReasons[status]);
  const char* cause = status == FLEETLIO_MAP_INTERNAL && plugin.last_error != nullptr ? plugin.last_error() : nullptr;
  return cause != nullptr && *cause != '\0' ? Quoted(cause) : "an internal error";
}

FleetlioPoints ToPlugin(const MapQueries& queries) {
  const auto& [origin, points, count] = queries;
  return {{origin.x(), origin.y(), origin.z()}, count, points.x, points.y, points.z, nullptr};
}

// Calls one of a plugin's functions that end in a sink and its context. What `sink` throws goes round the plugin.
template <class Sink, class Function, class... Arguments>
FleetlioMapStatus CallWithSink(const Sink& sink, Function function, Arguments... arguments) {
  struct Context {
    const Sink& sink;
    std::exception_ptr thrown;
  } context{sink};
  const auto forward = [](void* pointer, auto... values) {
    Context& own = *static_cast<Context*>(pointer);
    try {
      own.sink(values...);
      return 0;
    } catch (...) {
      own.thrown = std::current_exception();
      return 1;
    }
  };
  const FleetlioMapStatus status = function(arguments..., forward, &context);
  if (context.thrown) std::rethrow_exception(context.thrown);
  return status;
}

Points KeptOf(const Points& points, const std::vector<uint8_t>& kept) {
  Points chosen;
  chosen.Resize(std::ranges::count(kept, 1));
  for (size_t i = 0, count = 0; count < chosen.size(); count += kept[i++] == 1 ? 1 : 0) {
    chosen.x[count] = points.x[i];
    chosen.y[count] = points.y[i];
    chosen.z[count] = points.z[i];
    chosen.intensity[count] = points.intensity[i];
  }
  return chosen;
}

size_t BytesOf(std::span<const Map> maps) {
  size_t bytes = 0;
  for (const Map& map : maps) bytes += map.Statistics().bytes;
  return bytes;
}

}  // namespace

void MapLimits::Declare(OptionTable& table) {
  table.AddNumber("map.radius", radius_m, "m", {5, 2000}, "What is farther from the robot leaves the working map.");
  table.AddInteger("map.max_cells", max_cells, {1000, 2'000'000},
                   "Beyond this many cells, the part of the working map that was seen longest ago leaves it.");
}

Map::Map(const FleetlioMapPlugin& plugin, FleetlioMapConfig config, const MapLimits& limits)
    : plugin_(&plugin),
      map_(nullptr, plugin.destroy),
      cell_size_m_(std::round(config.cell_size_m / FLEETLIO_MAP_LATTICE_M) * FLEETLIO_MAP_LATTICE_M),
      keeps_only_points_(config.max_cell_points > 0 && config.max_surface_points == 0),
      limits_(limits) {
  config.cell_size_m = cell_size_m_;
  FleetlioMap* map = nullptr;
  Check(plugin.create(&config, &map), "create");
  map_.reset(map);
}

void Map::Check(FleetlioMapStatus status, const char* call) const {
  if (status == FLEETLIO_MAP_OK) return;
  throw std::runtime_error(
      fmt::format("map plugin '{}' failed in {}: {}", plugin_->name, call, Describe(status, *plugin_)));
}

FleetlioMapStatistics Map::Statistics() const {
  FleetlioMapStatistics statistics{};
  Check(plugin_->statistics(map_.get(), &statistics), "statistics");
  return statistics;
}

void Map::InsertInEach(std::span<Map> maps, const Points& points, const Pose& T_odom_points) {
  const CpuScope stage(Stage::kMap);
  Insertion& insertion = maps.front().insertion_;
  insertion.origin = LocalOrigin(T_odom_points);
  insertion.centre = T_odom_points.translation;
  Transform(FloatPose(T_odom_points, insertion.origin), points, insertion.points);
  SnapToLattice(FLEETLIO_MAP_LATTICE_M, insertion.points);

  std::optional<Journal>& journal = maps.front().journal_;
  const int64_t began_ns = journal ? ThreadCpuNs() : 0;
  for (Map& map : maps) map.Record(insertion, map.Apply(insertion));
  if (!journal) return;
  journal->Add(insertion, maps.front().kept_, ThreadCpuNs() - began_ns);
  if (journal->Outweighs(BytesOf(maps))) journal.reset();
}

// Returns the blocks that left.
std::vector<FleetlioBox> Map::Apply(const Insertion& insertion) {
  const auto& [origin, points, centre] = insertion;
  kept_.resize(points.size());
  const FleetlioPoints batch{{origin.x(), origin.y(), origin.z()},
                             points.size(),
                             points.x.data(),
                             points.y.data(),
                             points.z.data(),
                             points.intensity.data()};
  if (!points.empty()) Check(plugin_->insert(map_.get(), &batch, kept_.data()), "insert");

  const FleetlioEviction eviction{
      {centre.x(), centre.y(), centre.z()}, limits_.radius_m, static_cast<uint64_t>(limits_.max_cells)};
  std::vector<FleetlioBox> removed;
  auto note = [&](const FleetlioBox* boxes, size_t count) { removed.insert(removed.end(), boxes, boxes + count); };
  Check(CallWithSink(note, plugin_->evict, map_.get(), &eviction), "evict");
  return removed;
}

void Map::Record(const Insertion& insertion, std::vector<FleetlioBox> removed) {
  if (!recording_) return;
  MapChange change{insertion.origin, KeptOf(insertion.points, kept_), std::move(removed)};
  if (!change.added.empty() || !change.removed.empty()) changes_.push_back(std::move(change));
}

void Map::FindSurfaces(const MapQueries& queries, FleetlioSurfaceQuery query, SurfaceChunk& surfaces) const {
  const FleetlioPoints batch = ToPlugin(queries);
  auto& [count, mean, normal, c] = surfaces;
  const FleetlioSurfaces arrays{
      count, {mean.x, mean.y, mean.z}, {c[0], c[1], c[2], c[3], c[4], c[5]}, {normal.x, normal.y, normal.z}};
  Check(plugin_->find_surfaces(map_.get(), &batch, &query, &arrays), "find_surfaces");
}

void Map::FindNeighbors(const MapQueries& queries, int k, double radius_m, const FleetlioNeighbors& neighbors) const {
  const FleetlioPoints batch = ToPlugin(queries);
  const auto radius = static_cast<float>(std::min(radius_m, FLEETLIO_MAP_BLOCK_CELLS * cell_size_m_));
  Check(plugin_->find_neighbors(map_.get(), &batch, k, radius, &neighbors), "find_neighbors");
}

void Map::ForEachBatch(absl::FunctionRef<void(const FleetlioPoints&)> visit) const {
  auto forward = [&](const FleetlioPoints* points) { visit(*points); };
  Check(CallWithSink(forward, plugin_->export_points, map_.get()), "export_points");
}

std::vector<MapChange> Map::TakeChanges() { return std::exchange(changes_, {}); }

void Map::SerializeTogether(std::span<Map> maps, Archive& archive) {
  Map& first = maps.front();
  const auto replay = [&](const Insertion& insertion) {
    for (Map& map : maps) map.Apply(insertion);
  };
  if (archive.measuring()) {
    if (first.journal_) first.journal_->Serialize(archive, replay);
    return archive.Count(BytesOf(maps));
  }
  if (!first.journal_ || !archive.Holds(first.image_) || !first.journal_->IsHeldBy(archive)) {
    for (Map& map : maps) map.image_ = {};
    const bool only_points = maps.size() == 1 && first.keeps_only_points_;
    first.journal_.emplace(only_points ? std::optional(FLEETLIO_MAP_BLOCK_CELLS * first.cell_size_m_) : std::nullopt);
  }
  for (Map& map : maps) {
    archive(map.recording_);
    archive.InPiece(map.image_, [&](Archive& piece) { map.SerializeImage(piece); });
  }
  first.journal_->Serialize(archive, replay);
}

void Map::SerializeImage(Archive& archive) {
  std::string bytes;
  auto append = [&](const void* piece, size_t size) { bytes.append(static_cast<const char*>(piece), size); };
  if (!archive.reading()) Check(CallWithSink(append, plugin_->save, map_.get()), "save");
  archive(bytes);
  if (!archive.reading()) return;
  FleetlioMap* loaded = nullptr;
  Check(plugin_->load(bytes.data(), bytes.size(), &loaded), "load");
  map_.reset(loaded);
}

}  // namespace fleetlio
