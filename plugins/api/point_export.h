#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "plugins/api/error.h"
#include "plugins/api/map.h"
#include "plugins/api/map_plugin.h"

namespace fleetlio::plugin {

// Gathers the points of cells into batches, each with an origin near enough for floats to be exact.
class PointExporter {
 public:
  PointExporter(const Rules& rules, FleetlioPointSink sink, void* context)
      : cell_size_m_(rules.config().cell_size_m), sink_(sink), context_(context) {}

  void Add(const CellView& view) {
    const Vec3d corner_m = view.cell.As<double>() * cell_size_m_;
    const double distance_m = Greatest(corner_m - origin_m_, origin_m_ - corner_m).MaxCoefficient();
    if (x_.size() >= kBatchSize || distance_m > FLEETLIO_MAP_MAX_OFFSET_M / 2) {
      Flush();
      origin_m_ = {OriginNear(corner_m.x), OriginNear(corner_m.y), OriginNear(corner_m.z)};
    }
    for (const CellPoint& point : view.points) {
      const Vec3f offset_m = (corner_m - origin_m_).As<float>() + point.offset.As<float>() * kStepM;
      x_.push_back(offset_m.x);
      y_.push_back(offset_m.y);
      z_.push_back(offset_m.z);
      intensity_.push_back(point.intensity);
    }
  }

  void Flush() {
    if (x_.empty()) return;
    const FleetlioPoints points{
        {origin_m_.x, origin_m_.y, origin_m_.z}, x_.size(), x_.data(), y_.data(), z_.data(), intensity_.data()};
    Require(sink_(context_, &points) == 0, FLEETLIO_MAP_INTERRUPTED);
    for (std::vector<float>* column : {&x_, &y_, &z_, &intensity_}) column->clear();
  }

 private:
  static constexpr size_t kBatchSize = 8192;

  static double OriginNear(double metres) {
    return std::clamp(std::floor(metres), -FLEETLIO_MAP_MAX_ORIGIN_M, FLEETLIO_MAP_MAX_ORIGIN_M);
  }

  double cell_size_m_;
  FleetlioPointSink sink_;
  void* context_;
  Vec3d origin_m_;
  std::vector<float> x_, y_, z_, intensity_;
};

inline void ExportPoints(const Map& map, FleetlioPointSink sink, void* context) {
  PointExporter exporter(map.rules(), sink, context);
  const CellVisitor add = [&](const CellView& cell) { exporter.Add(cell); };
  for (const BlockId id : map.ledger().InOrder()) map.ReadBlock(id, add);
  exporter.Flush();
}

}  // namespace fleetlio::plugin
