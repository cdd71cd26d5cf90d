#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "plugins/api/lattice.h"
#include "plugins/api/map_plugin.h"
#include "plugins/api/surface.h"
#include "plugins/api/vec3.h"

namespace fleetlio::plugin {

inline constexpr std::array<Vec3i, 6> kFaces{{{-1, 0, 0}, {1, 0, 0}, {0, -1, 0}, {0, 1, 0}, {0, 0, -1}, {0, 0, 1}}};
inline constexpr Surface kNoSurface;

// One checked find_surfaces call: what it asks, and where the answers go.
class SurfaceSearch {
 public:
  using Faces = std::array<const Surface*, kFaces.size()>;

  SurfaceSearch(const Batch& queries, const FleetlioSurfaceQuery& query, const FleetlioSurfaces& out)
      : queries_(queries), min_count_(std::max(query.min_count, 1U)), search_faces_(query.search_faces), out_(out) {
    const auto is_whole = [](const auto& arrays) { return std::ranges::count(arrays, nullptr) == 0; };
    Require(queries.size() == 0 || (out.count && is_whole(out.mean) && (!out.normal[0] || is_whole(out.normal)) &&
                                    (!out.covariance[0] || is_whole(out.covariance))));
  }

  const Batch& queries() const { return queries_; }
  uint32_t min_count() const { return min_count_; }
  bool search_faces() const { return search_faces_; }
  const FleetlioSurfaces& out() const { return out_; }
  bool Accepts(const Surface& surface) const { return surface.count >= min_count_; }

  // Answers every query. find(cell) returns the cell's surface, or kNoSurface.
  template <class Find>
  void AnswerAll(Find find) const {
    for (size_t i = 0; i < queries_.size(); ++i) {
      out_.count[i] = 0;
      if (!queries_.IsUsable(i)) continue;
      const Vec3i cell = queries_.CellAt(queries_.Position(i));
      if (const Surface& own = find(cell); Accepts(own)) {
        Answer(i, cell, own);
      } else if (search_faces_) {
        Faces faces;
        for (size_t face = 0; face < faces.size(); ++face) faces[face] = &find(cell + kFaces[face]);
        AnswerFromFaces(i, cell, faces);
      }
    }
  }

  // The surfaces are those of cell + kFaces. Free of branches, since no pattern says which faces are there.
  void AnswerFromFaces(size_t i, const Vec3i& cell, const Faces& faces) const {
    const Vec3f query_m = (queries_.Position(i) - queries_.CornerOf(cell)) * kStepM;
    const float cell_size_m = queries_.cell_steps() * kStepM;
    uint64_t best = std::numeric_limits<uint64_t>::max();
#pragma GCC unroll 6
    for (size_t face = 0; face < faces.size(); ++face) {
      const float distance = (faces[face]->mean_m + kFaces[face].As<float>() * cell_size_m - query_m).SquaredNorm();
      // Positive floats are ordered as their bits are.
      const uint64_t absent = !Accepts(*faces[face]);
      best = std::min(best, absent << 63 | uint64_t{std::bit_cast<uint32_t>(distance)} << 8 | face);
    }
    const auto face = static_cast<uint8_t>(best);
    Answer(i, cell + kFaces[face], *faces[face]);
  }

  void Answer(size_t i, const Vec3i& cell, const Surface& surface) const {
    out_.count[i] = static_cast<float>(surface.count * Accepts(surface));
    Write(queries_.CornerOf(cell) * kStepM + surface.mean_m, out_.mean, i);
    if (out_.normal[0]) Write(surface.normal, out_.normal, i);
    if (out_.covariance[0]) {
      const Symmetric3& c = surface.covariance;
      Write({c.xx, c.xy, c.xz}, out_.covariance, i);
      Write({c.yy, c.yz, c.zz}, out_.covariance + 3, i);
    }
  }

 private:
  static void Write(Vec3f value, float* const* arrays, size_t i) {
    arrays[0][i] = value.x;
    arrays[1][i] = value.y;
    arrays[2][i] = value.z;
  }

  Batch queries_;
  uint32_t min_count_;
  bool search_faces_;
  FleetlioSurfaces out_;
};

}  // namespace fleetlio::plugin
