#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "plugins/api/lattice.h"
#include "plugins/api/vec3.h"

namespace fleetlio::plugin {

struct Symmetric3 {
  float xx = 0, xy = 0, xz = 0, yy = 0, yz = 0, zz = 0;

  float Trace() const { return xx + yy + zz; }
  Symmetric3 Scaled(float s) const { return {xx * s, xy * s, xz * s, yy * s, yz * s, zz * s}; }
  Symmetric3 WithUnitTrace() const { return Scaled(1 / Trace()); }
  Symmetric3 PlusIdentity(float s) const { return {xx + s, xy, xz, yy + s, yz, zz + s}; }
  Symmetric3 PlusOuter(const Vec3f& v, float weight) const {
    const Vec3f w = v * weight;
    return {xx + w.x * v.x, xy + w.x * v.y, xz + w.x * v.z, yy + w.y * v.y, yz + w.y * v.z, zz + w.z * v.z};
  }
  Symmetric3 Adjugate() const {
    return {yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy,
            xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy};
  }
  Symmetric3 Squared() const {
    return {xx * xx + xy * xy + xz * xz, xy * (xx + yy) + xz * yz, xz * (xx + zz) + xy * yz,
            xy * xy + yy * yy + yz * yz, yz * (yy + zz) + xy * xz, xz * xz + yz * yz + zz * zz};
  }
};

// The unit axis of least variance. It is the adjugate's dominant axis, which the 64th power isolates. Unlike the roots
// of the characteristic polynomial this stays accurate in floats for points along a line, and having no branches it
// vectorises. Adding a little of the identity turns no axis, and gives a line or a lone point some answer.
[[gnu::always_inline]] inline Vec3f LeastAxis(const Symmetric3& covariance) {
  const Symmetric3 full_rank = covariance.PlusIdentity(1e-4F * covariance.Trace() + 1e-12F).WithUnitTrace();
  const Symmetric3 eighth = full_rank.Adjugate().WithUnitTrace().Squared().Squared().Squared();
  const Symmetric3 m = eighth.WithUnitTrace().Squared().Squared().Squared();
  const bool y_beats_x = m.yy > m.xx;
  const bool z_wins = m.zz > (y_beats_x ? m.yy : m.xx);
  const auto pick = [=](float x, float y, float z) { return z_wins ? z : (y_beats_x ? y : x); };
  const Vec3f column{pick(m.xx, m.xy, m.xz), pick(m.xy, m.yy, m.yz), pick(m.xz, m.yz, m.zz)};
  return column * (1 / std::sqrt(column.SquaredNorm()));
}

// A cell's moments. Both are updated as deviations from the mean, so floats resolve planes a millimetre thick.
struct Surface {
  uint32_t count = 0;
  Vec3f mean_m;  // from the cell's least corner
  Vec3f normal;
  Symmetric3 covariance;
};

// Adds points to surfaces, and works out each changed surface's normal once, many at a time. A surface must not move
// until Finish(), which must come before it is read.
class SurfaceUpdater {
 public:
  explicit SurfaceUpdater(const Rules& rules) : max_count_(rules.config().max_surface_points) {}

  void Add(Surface& surface, const Vec3<uint16_t>& offset) {
    if (surface.count >= max_count_) return;
    const float share = 1 / static_cast<float>(++surface.count);
    const Vec3f deviation = offset.As<float>() * kStepM - surface.mean_m;
    surface.mean_m = surface.mean_m + deviation * share;
    surface.covariance = surface.covariance.PlusOuter(deviation, share).Scaled(1 - share);

    waiting_[size_] = &surface;
    size_ += surface.normal.x != kWaiting;
    surface.normal.x = kWaiting;
    if (size_ == kLanes) Finish();
  }

  void Finish() {
    if (size_ == 0) return;
    float in[6][kLanes];
    float out[3][kLanes];
    for (size_t i = 0; i < kLanes; ++i) {
      const Symmetric3& c = waiting_[i < size_ ? i : 0]->covariance;
      in[0][i] = c.xx, in[1][i] = c.xy, in[2][i] = c.xz, in[3][i] = c.yy, in[4][i] = c.yz, in[5][i] = c.zz;
    }
    for (size_t i = 0; i < kLanes; ++i) {
      const Vec3f normal = LeastAxis({in[0][i], in[1][i], in[2][i], in[3][i], in[4][i], in[5][i]});
      out[0][i] = normal.x, out[1][i] = normal.y, out[2][i] = normal.z;
    }
    for (size_t i = 0; i < size_; ++i) waiting_[i]->normal = {out[0][i], out[1][i], out[2][i]};
    size_ = 0;
  }

 private:
  static constexpr size_t kLanes = 64;
  static constexpr float kWaiting = 2;  // which no part of a unit vector is

  uint32_t max_count_;
  std::array<Surface*, kLanes> waiting_;
  size_t size_ = 0;
};

}  // namespace fleetlio::plugin
