// A plugin's C functions in a form that is easy to call and compare. Whatever goes wrong is thrown as a Failure.
#pragma once

#include <fmt/core.h>

#include <array>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "plugins/api/map_plugin.h"
#include "plugins/api/vec3.h"

namespace fleetlio::plugin::conformance {

class Failure : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

template <class... Arguments>
void Expect(bool condition, fmt::format_string<Arguments...> message, Arguments&&... arguments) {
  if (!condition) throw Failure(fmt::format(message, std::forward<Arguments>(arguments)...));
}

// The library stays loaded until the process ends.
const FleetlioMapPlugin& OpenPlugin(const std::string& path);

struct Cloud {
  Vec3d origin;
  std::vector<float> x, y, z, intensity;

  size_t size() const { return x.size(); }
  void Add(const Vec3f& offset, float value = 0);
  Vec3f Offset(size_t i) const { return {x[i], y[i], z[i]}; }
  Vec3d Position(size_t i) const { return origin + Offset(i).As<double>(); }
  FleetlioPoints View() const;
};

struct Point {
  Vec3d position;
  float intensity = 0;

  auto operator<=>(const Point&) const = default;
};

struct FoundSurface {
  float count = 0;
  Vec3f mean;
  std::array<float, 6> covariance{};
  Vec3f normal;

  bool operator==(const FoundSurface&) const = default;
};

// The arrays that find_neighbors and find_surfaces fill.
class NeighborArrays {
 public:
  NeighborArrays(size_t queries, uint32_t k);

  FleetlioNeighbors View() { return {found_.data(), x_.data(), y_.data(), z_.data()}; }
  std::vector<Vec3f> Of(size_t query) const;

 private:
  uint32_t k_;
  std::vector<uint32_t> found_;
  std::vector<float> x_, y_, z_;
};

class SurfaceArrays {
 public:
  explicit SurfaceArrays(size_t queries);

  FleetlioSurfaces View();
  // All zero where there is no surface.
  FoundSurface Of(size_t query) const;

 private:
  std::array<std::vector<float>, 13> columns_;
};

// A map of the plugin under test.
class Subject {
 public:
  Subject(const FleetlioMapPlugin& plugin, const FleetlioMapConfig& config);
  Subject(const FleetlioMapPlugin& plugin, const std::string& saved);

  FleetlioMap* handle() const { return map_.get(); }

  std::vector<uint8_t> Insert(const Cloud& cloud);
  // The least and greatest corner of each box.
  std::vector<std::pair<Vec3d, Vec3d>> Evict(const FleetlioEviction& eviction);
  std::vector<std::vector<Vec3f>> Neighbors(const Cloud& queries, uint32_t k, float radius_m) const;
  std::vector<FoundSurface> Surfaces(const Cloud& queries, const FleetlioSurfaceQuery& query,
                                     bool with_shape = true) const;
  std::vector<Point> Points() const;
  FleetlioMapStatistics Statistics() const;
  std::string Save() const;

 private:
  void ExpectOk(FleetlioMapStatus status, std::string_view call) const;

  const FleetlioMapPlugin* plugin_;
  std::unique_ptr<FleetlioMap, void (*)(FleetlioMap*)> map_;
};

}  // namespace fleetlio::plugin::conformance
