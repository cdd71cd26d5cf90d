// Vectors and symmetric matrices with one point in each SIMD lane, for kernels that Highway compiles once for each
// instruction set. The unusual guard is Highway's: it lets the header in again for each of them.
#if defined(FLEETLIO_GEOMETRY_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef FLEETLIO_GEOMETRY_LANES_INL_H_
#undef FLEETLIO_GEOMETRY_LANES_INL_H_
#else
#define FLEETLIO_GEOMETRY_LANES_INL_H_
#endif

#include <hwy/highway.h>

#include <algorithm>

#include "server/geometry/points.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::ScalableTag<float>;
using Floats = hn::Vec<Tag>;
using Mask = hn::Mask<Tag>;
inline constexpr size_t kLanes = hn::MaxLanes(Tag());

HWY_INLINE Floats All(float value) { return hn::Set(Tag(), value); }
HWY_INLINE float Total(Floats values) { return hn::GetLane(hn::SumOfLanes(Tag(), values)); }
HWY_INLINE Floats OneIf(Mask mask) { return hn::IfThenElseZero(mask, All(1)); }

// The lanes from `index` on of arrays that end at `end`. Lanes past the end read as zero and are not written.
struct Cursor {
  size_t index;
  size_t end;

  HWY_INLINE static Cursor Over(size_t count) { return {0, count}; }
  HWY_INLINE static Cursor Over(Chunk chunk) { return {chunk.begin, chunk.begin + chunk.size}; }

  HWY_INLINE bool more() const { return index < end; }
  HWY_INLINE void Advance() { index += kLanes; }
  HWY_INLINE Mask Inside() const { return hn::FirstN(Tag(), end - index); }
  // The same lanes of arrays that hold only this chunk.
  HWY_INLINE Cursor Within(Chunk chunk) const { return {index - chunk.begin, chunk.size}; }

  HWY_INLINE Floats Load(const float* array) const {
    if (HWY_LIKELY(index + kLanes <= end)) return hn::LoadU(Tag(), array + index);
    float tail[kLanes] = {};
    std::copy(array + index, array + end, tail);
    return hn::LoadU(Tag(), tail);
  }

  HWY_INLINE void Store(Floats values, float* array) const {
    if (HWY_LIKELY(index + kLanes <= end)) return hn::StoreU(values, Tag(), array + index);
    float tail[kLanes];
    hn::StoreU(values, Tag(), tail);
    std::copy(tail, tail + (end - index), array + index);
  }
};

struct Vectors {
  Floats x, y, z;
};

HWY_INLINE Vectors All(const float (&v)[3]) { return {All(v[0]), All(v[1]), All(v[2])}; }
HWY_INLINE Vectors All(const Vector3d& v) {
  return {All(static_cast<float>(v.x())), All(static_cast<float>(v.y())), All(static_cast<float>(v.z()))};
}
HWY_INLINE Vectors operator+(const Vectors& a, const Vectors& b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
HWY_INLINE Vectors operator-(const Vectors& a, const Vectors& b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
HWY_INLINE Vectors operator*(Floats s, const Vectors& a) { return {s * a.x, s * a.y, s * a.z}; }
HWY_INLINE Floats Dot(const Vectors& a, const Vectors& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
HWY_INLINE Vectors Cross(const Vectors& a, const Vectors& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
HWY_INLINE Vectors Select(Mask mask, const Vectors& yes, const Vectors& no) {
  return {hn::IfThenElse(mask, yes.x, no.x), hn::IfThenElse(mask, yes.y, no.y), hn::IfThenElse(mask, yes.z, no.z)};
}
HWY_INLINE Vectors ZeroUnless(Mask mask, const Vectors& a) { return Select(mask, a, {All(0), All(0), All(0)}); }
HWY_INLINE Vectors Rotate(const float (&rotation)[3][3], const Vectors& a) {
  return {Dot(All(rotation[0]), a), Dot(All(rotation[1]), a), Dot(All(rotation[2]), a)};
}
HWY_INLINE Vectors Apply(const FloatPose& pose, const Vectors& a) {
  return Rotate(pose.rotation, a) + All(pose.translation);
}

// `Arrays` has the arrays x, y and z.
template <class Arrays>
HWY_INLINE Vectors LoadVectors(Cursor at, const Arrays& arrays) {
  return {at.Load(&arrays.x[0]), at.Load(&arrays.y[0]), at.Load(&arrays.z[0])};
}

template <class Arrays>
HWY_INLINE void StoreVectors(Cursor at, const Vectors& values, Arrays& arrays) {
  at.Store(values.x, &arrays.x[0]);
  at.Store(values.y, &arrays.y[0]);
  at.Store(values.z, &arrays.z[0]);
}

struct Symmetrics {
  Floats xx, xy, xz, yy, yz, zz;
};

HWY_INLINE Symmetrics Outer(const Vectors& a) {
  return {a.x * a.x, a.x * a.y, a.x * a.z, a.y * a.y, a.y * a.z, a.z * a.z};
}
HWY_INLINE Symmetrics Diagonal(Floats s) { return {s, All(0), All(0), s, All(0), s}; }
HWY_INLINE Symmetrics operator+(const Symmetrics& a, const Symmetrics& b) {
  return {a.xx + b.xx, a.xy + b.xy, a.xz + b.xz, a.yy + b.yy, a.yz + b.yz, a.zz + b.zz};
}
HWY_INLINE Symmetrics operator*(Floats s, const Symmetrics& a) {
  return {s * a.xx, s * a.xy, s * a.xz, s * a.yy, s * a.yz, s * a.zz};
}
HWY_INLINE Vectors operator*(const Symmetrics& m, const Vectors& a) {
  return {Dot({m.xx, m.xy, m.xz}, a), Dot({m.xy, m.yy, m.yz}, a), Dot({m.xz, m.yz, m.zz}, a)};
}
HWY_INLINE Symmetrics ZeroUnless(Mask mask, const Symmetrics& m) {
  return {hn::IfThenElseZero(mask, m.xx), hn::IfThenElseZero(mask, m.xy), hn::IfThenElseZero(mask, m.xz),
          hn::IfThenElseZero(mask, m.yy), hn::IfThenElseZero(mask, m.yz), hn::IfThenElseZero(mask, m.zz)};
}
HWY_INLINE Floats Trace(const Symmetrics& m) { return m.xx + m.yy + m.zz; }
HWY_INLINE Symmetrics Adjugate(const Symmetrics& m) {
  return {m.yy * m.zz - m.yz * m.yz, m.xz * m.yz - m.xy * m.zz, m.xy * m.yz - m.xz * m.yy,
          m.xx * m.zz - m.xz * m.xz, m.xy * m.xz - m.xx * m.yz, m.xx * m.yy - m.xy * m.xy};
}
HWY_INLINE Floats Determinant(const Symmetrics& m, const Symmetrics& adjugate) {
  return m.xx * adjugate.xx + m.xy * adjugate.xy + m.xz * adjugate.xz;
}
HWY_INLINE Symmetrics Inverse(const Symmetrics& m) {
  const Symmetrics adjugate = Adjugate(m);
  return (All(1) / Determinant(m, adjugate)) * adjugate;
}

// `arrays` is six arrays, in the order of the members.
template <class Arrays>
HWY_INLINE Symmetrics LoadSymmetrics(Cursor at, const Arrays& arrays) {
  return {at.Load(&arrays[0][0]), at.Load(&arrays[1][0]), at.Load(&arrays[2][0]),
          at.Load(&arrays[3][0]), at.Load(&arrays[4][0]), at.Load(&arrays[5][0])};
}

template <class Arrays>
HWY_INLINE void StoreSymmetrics(Cursor at, const Symmetrics& m, Arrays& arrays) {
  const Floats members[] = {m.xx, m.xy, m.xz, m.yy, m.yz, m.zz};
  for (int i = 0; i < 6; ++i) at.Store(members[i], &arrays[i][0]);
}

HWY_INLINE Matrix3d Total(const Symmetrics& m) {
  const double xy = Total(m.xy);
  const double xz = Total(m.xz);
  const double yz = Total(m.yz);
  const double members[] = {Total(m.xx), xy, xz, xy, Total(m.yy), yz, xz, yz, Total(m.zz)};
  return Matrix3d(members);
}

// The eigenvalues of covariances.
struct Variances {
  Floats least, middle, greatest;
};

// The other two follow from the matrix's invariants.
HWY_INLINE Variances VariancesGivenLeast(const Symmetrics& covariance, Floats least) {
  const Floats sum = Trace(covariance) - least;
  const Floats product = Trace(Adjugate(covariance)) - least * sum;
  const Floats greatest = All(0.5F) * sum + hn::Sqrt(hn::Max(All(0.25F) * sum * sum - product, All(0)));
  return {least, hn::Max(sum - greatest, least), greatest};
}

// The unit axis of least variance; zero where the covariance has no such axis.
HWY_INLINE Vectors LeastAxis(const Symmetrics& covariance) {
  const Floats tiny = All(1e-24F);
  const Symmetrics m = (All(1) / (Trace(covariance) + tiny)) * covariance;
  const Symmetrics adjugate = Adjugate(m);
  const Floats linear = Trace(adjugate);
  const Floats constant = Determinant(m, adjugate);
  // From zero, Newton's method climbs to the least root of the characteristic polynomial without passing it.
  Floats least = All(0);
  for (int step = 0; step < 5; ++step) {
    const Floats value = ((least - All(1)) * least + linear) * least - constant;
    const Floats slope = (All(3) * least - All(2)) * least + linear;
    least = least - value / hn::Max(slope, All(1e-6F));
  }
  // Each column of this adjugate lies along the axis. The longest is the most exact.
  const Symmetrics a = Adjugate(m + Diagonal(hn::Neg(least)));
  const Vectors y_or_z = Select(a.yy > a.zz, {a.xy, a.yy, a.yz}, {a.xz, a.yz, a.zz});
  const Vectors axis = Select(a.xx > hn::Max(a.yy, a.zz), {a.xx, a.xy, a.xz}, y_or_z);
  const Floats squared_length = Dot(axis, axis);
  return ZeroUnless(squared_length > tiny, (All(1) / hn::Sqrt(squared_length + tiny)) * axis);
}

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
