#include "plugins/api/conformance/subject.h"

#include <dlfcn.h>

#include <filesystem>
#include <limits>
#include <string_view>

namespace fleetlio::plugin::conformance {
namespace {

// Arrays start with values that no answer has, so that one left unwritten shows.
constexpr float kUnwritten = std::numeric_limits<float>::quiet_NaN();
constexpr uint8_t kUnwrittenCount = 0xFF;

Vec3d ToVec3(const double (&values)[3]) { return {values[0], values[1], values[2]}; }

}  // namespace

const FleetlioMapPlugin& OpenPlugin(const std::string& path) {
  void* const library = dlopen(std::filesystem::absolute(path).c_str(), RTLD_NOW | RTLD_LOCAL);
  if (!library) throw Failure(dlerror());
  const auto entry = reinterpret_cast<decltype(&fleetlio_map_plugin)>(dlsym(library, "fleetlio_map_plugin"));
  Expect(entry != nullptr, "{} does not export fleetlio_map_plugin", path);
  Expect(entry(FLEETLIO_MAP_ABI_MAJOR, FLEETLIO_MAP_ABI_MINOR + 1) != nullptr,
         "fleetlio_map_plugin of {} returned null to a server of a later minor version", path);
  const FleetlioMapPlugin* const plugin = entry(FLEETLIO_MAP_ABI_MAJOR, FLEETLIO_MAP_ABI_MINOR);
  Expect(plugin != nullptr, "fleetlio_map_plugin of {} returned null", path);
  Expect(plugin->abi_major == FLEETLIO_MAP_ABI_MAJOR, "{} has ABI version {}, not {}", path, plugin->abi_major,
         FLEETLIO_MAP_ABI_MAJOR);
  Expect(plugin->name && plugin->description && plugin->create && plugin->destroy && plugin->insert && plugin->evict &&
             plugin->find_neighbors && plugin->find_surfaces && plugin->export_points && plugin->statistics &&
             plugin->save && plugin->load,
         "a member of the FleetlioMapPlugin of {} is null", path);
  return *plugin;
}

void Cloud::Add(const Vec3f& offset, float value) {
  x.push_back(offset.x);
  y.push_back(offset.y);
  z.push_back(offset.z);
  intensity.push_back(value);
}

FleetlioPoints Cloud::View() const {
  const float* const intensities = intensity.empty() ? nullptr : intensity.data();
  return {{origin.x, origin.y, origin.z}, size(), x.data(), y.data(), z.data(), intensities};
}

NeighborArrays::NeighborArrays(size_t queries, uint32_t k)
    : k_(k), found_(queries, kUnwrittenCount), x_(queries * k, kUnwritten), y_(x_), z_(x_) {}

std::vector<Vec3f> NeighborArrays::Of(size_t query) const {
  Expect(found_[query] <= k_, "found[{}] is {}, but k is {}", query, found_[query], k_);
  std::vector<Vec3f> neighbors;
  for (size_t i = query * k_; i < query * k_ + found_[query]; ++i) neighbors.push_back({x_[i], y_[i], z_[i]});
  return neighbors;
}

SurfaceArrays::SurfaceArrays(size_t queries) { columns_.fill(std::vector<float>(queries, kUnwritten)); }

FleetlioSurfaces SurfaceArrays::View() {
  const auto at = [&](int column) { return columns_[column].data(); };
  return {at(0), {at(1), at(2), at(3)}, {at(4), at(5), at(6), at(7), at(8), at(9)}, {at(10), at(11), at(12)}};
}

FoundSurface SurfaceArrays::Of(size_t query) const {
  const auto at = [&](int column) { return columns_[column][query]; };
  if (at(0) == 0) return {};
  return {at(0), {at(1), at(2), at(3)}, {at(4), at(5), at(6), at(7), at(8), at(9)}, {at(10), at(11), at(12)}};
}

Subject::Subject(const FleetlioMapPlugin& plugin, const FleetlioMapConfig& config)
    : plugin_(&plugin), map_(nullptr, plugin.destroy) {
  FleetlioMap* map = nullptr;
  ExpectOk(plugin.create(&config, &map), "create");
  map_.reset(map);
}

Subject::Subject(const FleetlioMapPlugin& plugin, const std::string& saved)
    : plugin_(&plugin), map_(nullptr, plugin.destroy) {
  FleetlioMap* map = nullptr;
  ExpectOk(plugin.load(saved.data(), saved.size(), &map), "load");
  map_.reset(map);
}

void Subject::ExpectOk(FleetlioMapStatus status, std::string_view call) const {
  if (status == FLEETLIO_MAP_OK) return;
  const char* const cause = status == FLEETLIO_MAP_INTERNAL && plugin_->last_error ? plugin_->last_error() : nullptr;
  throw Failure(
      fmt::format("{} returned status {}{}{}", call, status, cause && *cause ? ": " : "", cause ? cause : ""));
}

std::vector<uint8_t> Subject::Insert(const Cloud& cloud) {
  std::vector<uint8_t> kept(cloud.size(), kUnwrittenCount);
  const FleetlioPoints points = cloud.View();
  ExpectOk(plugin_->insert(handle(), &points, kept.data()), "insert");
  return kept;
}

std::vector<std::pair<Vec3d, Vec3d>> Subject::Evict(const FleetlioEviction& eviction) {
  std::vector<std::pair<Vec3d, Vec3d>> removed;
  const auto collect = [](void* context, const FleetlioBox* boxes, size_t count) {
    for (size_t i = 0; i < count; ++i) {
      static_cast<decltype(removed)*>(context)->emplace_back(ToVec3(boxes[i].min), ToVec3(boxes[i].max));
    }
    return 0;
  };
  ExpectOk(plugin_->evict(handle(), &eviction, collect, &removed), "evict");
  return removed;
}

std::vector<std::vector<Vec3f>> Subject::Neighbors(const Cloud& queries, uint32_t k, float radius_m) const {
  NeighborArrays arrays(queries.size(), k);
  const FleetlioPoints points = queries.View();
  const FleetlioNeighbors out = arrays.View();
  ExpectOk(plugin_->find_neighbors(handle(), &points, k, radius_m, &out), "find_neighbors");
  std::vector<std::vector<Vec3f>> neighbors(queries.size());
  for (size_t i = 0; i < queries.size(); ++i) neighbors[i] = arrays.Of(i);
  return neighbors;
}

std::vector<FoundSurface> Subject::Surfaces(const Cloud& queries, const FleetlioSurfaceQuery& query,
                                            bool with_shape) const {
  SurfaceArrays arrays(queries.size());
  const FleetlioPoints points = queries.View();
  const FleetlioSurfaces all = arrays.View();
  const FleetlioSurfaces means{all.count, {all.mean[0], all.mean[1], all.mean[2]}};
  ExpectOk(plugin_->find_surfaces(handle(), &points, &query, with_shape ? &all : &means), "find_surfaces");
  std::vector<FoundSurface> surfaces(queries.size());
  for (size_t i = 0; i < queries.size(); ++i) surfaces[i] = arrays.Of(i);
  return surfaces;
}

std::vector<Point> Subject::Points() const {
  std::vector<Point> points;
  const auto collect = [](void* context, const FleetlioPoints* batch) {
    for (size_t i = 0; i < batch->count; ++i) {
      const Vec3d position = ToVec3(batch->origin) + Vec3d{batch->x[i], batch->y[i], batch->z[i]};
      static_cast<decltype(points)*>(context)->push_back({position, batch->intensity ? batch->intensity[i] : 0});
    }
    return 0;
  };
  ExpectOk(plugin_->export_points(handle(), collect, &points), "export_points");
  return points;
}

FleetlioMapStatistics Subject::Statistics() const {
  FleetlioMapStatistics statistics{};
  ExpectOk(plugin_->statistics(handle(), &statistics), "statistics");
  return statistics;
}

std::string Subject::Save() const {
  std::string saved;
  const auto collect = [](void* context, const void* bytes, size_t size) {
    static_cast<std::string*>(context)->append(static_cast<const char*>(bytes), size);
    return 0;
  };
  ExpectOk(plugin_->save(handle(), collect, &saved), "save");
  return saved;
}

}  // namespace fleetlio::plugin::conformance
