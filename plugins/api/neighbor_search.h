#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "plugins/api/lattice.h"
#include "plugins/api/map_plugin.h"
#include "plugins/api/vec3.h"

namespace fleetlio::plugin {

// The k nearest of the positions offered so far. The order in which they are offered makes no difference.
class Nearest {
 public:
  Nearest(const Vec3f& query, uint32_t k, float squared_radius) : query_(query), k_(k), limit_(squared_radius) {}

  const Vec3f& query() const { return query_; }
  // A squared distance beyond which nothing is taken.
  float limit() const { return limit_; }
  uint32_t size() const { return size_; }
  const Vec3f& operator[](uint32_t rank) const { return positions_[rank]; }

  void Offer(const Vec3f& position) {
    const float distance = (position - query_).SquaredNorm();
    if (distance > limit_) return;
    const auto precedes = [&](uint32_t rank) {
      return distance < distances_[rank] || (distance == distances_[rank] && position < positions_[rank]);
    };
    uint32_t rank = size_;
    for (; rank > 0 && precedes(rank - 1); --rank) {
      distances_[rank] = distances_[rank - 1];
      positions_[rank] = positions_[rank - 1];
    }
    distances_[rank] = distance;
    positions_[rank] = position;
    size_ += size_ < k_;
    if (size_ == k_) limit_ = distances_[k_ - 1];
  }

 private:
  Vec3f query_;
  uint32_t k_;
  float limit_;
  uint32_t size_ = 0;
  // The one to spare takes what drops off the end.
  std::array<float, FLEETLIO_MAP_MAX_NEIGHBORS + 1> distances_;
  std::array<Vec3f, FLEETLIO_MAP_MAX_NEIGHBORS + 1> positions_;
};

// One checked find_neighbors call: what it asks, and where the answers go.
class NeighborSearch {
 public:
  NeighborSearch(const Batch& queries, uint32_t k, float radius_m, const FleetlioNeighbors& out)
      : queries_(queries), k_(k), squared_radius_(radius_m * kStepsPerM * radius_m * kStepsPerM), out_(out) {
    Require(k >= 1 && k <= FLEETLIO_MAP_MAX_NEIGHBORS);
    Require(radius_m >= 0 && radius_m * kStepsPerM <= queries.cell_steps() * kBlockCells);
    Require(queries.size() == 0 || (out.found && out.x && out.y && out.z));
  }

  const Batch& queries() const { return queries_; }
  uint32_t k() const { return k_; }
  float squared_radius() const { return squared_radius_; }

  // Answers every query. search(nearest) offers it at least the kept points within its limit.
  template <class Search>
  void AnswerAll(Search search) const {
    for (size_t i = 0; i < queries_.size(); ++i) {
      Nearest nearest(queries_.Position(i), k_, squared_radius_);
      if (queries_.IsUsable(i)) search(nearest);
      Answer(i, nearest.size(), [&](uint32_t rank) { return nearest[rank]; });
    }
  }

  // The same for a map of cells. points_of(cell) returns a range of the kept points' offsets; it is asked about the
  // query's own cell and then shell after shell, until no nearer point can come.
  template <class PointsOf>
  void AnswerAllFromCells(PointsOf points_of) const {
    AnswerAll([&](Nearest& nearest) {
      const Vec3i own = queries_.CellAt(nearest.query());
      const auto wanted = [&] { return queries_.CellsAround(nearest.query(), nearest.limit()); };
      Box<int32_t> searched{own + 1, own - 1};
      for (int32_t shell = 0; !searched.Contains(wanted()); ++shell) {
        const Box<int32_t> cube{own - shell, own + shell};
        ForEachIndex(cube.Intersection(wanted()), [&](const Vec3i& cell) {
          if (searched.Contains(cell) || queries_.SquaredDistanceToCell(nearest.query(), cell) > nearest.limit())
            return;
          const Vec3f corner = queries_.CornerOf(cell);
          for (const Vec3<uint16_t>& offset : points_of(cell)) nearest.Offer(corner + offset.As<float>());
        });
        searched = cube;
      }
    });
  }

  template <class PositionOfRank>
  void Answer(size_t i, uint32_t found, PositionOfRank position_of) const {
    out_.found[i] = found;
    const size_t first = i * k_;
    for (uint32_t rank = 0; rank < found; ++rank) {
      const Vec3f offset_m = position_of(rank) * kStepM;
      out_.x[first + rank] = offset_m.x;
      out_.y[first + rank] = offset_m.y;
      out_.z[first + rank] = offset_m.z;
    }
  }

 private:
  Batch queries_;
  uint32_t k_;
  float squared_radius_;
  FleetlioNeighbors out_;
};

}  // namespace fleetlio::plugin
