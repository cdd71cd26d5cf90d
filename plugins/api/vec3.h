#pragma once

#include <algorithm>
#include <compare>
#include <cstdint>

namespace fleetlio::plugin {

// The little vector algebra that a plugin needs, so that writing one takes no other library. Ordered by (x, y, z).
template <class T>
struct Vec3 {
  T x{};
  T y{};
  T z{};

  template <class U>
  constexpr Vec3<U> As() const {
    return {static_cast<U>(x), static_cast<U>(y), static_cast<U>(z)};
  }
  constexpr T operator[](int axis) const { return axis == 0 ? x : (axis == 1 ? y : z); }
  constexpr T SquaredNorm() const { return x * x + y * y + z * z; }
  constexpr T MaxCoefficient() const { return std::max(x, std::max(y, z)); }

  friend constexpr auto operator<=>(const Vec3&, const Vec3&) = default;
  friend constexpr Vec3 operator+(const Vec3& a, const Vec3& b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
  friend constexpr Vec3 operator-(const Vec3& a, const Vec3& b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
  friend constexpr Vec3 operator+(const Vec3& a, T b) { return {a.x + b, a.y + b, a.z + b}; }
  friend constexpr Vec3 operator-(const Vec3& a, T b) { return {a.x - b, a.y - b, a.z - b}; }
  friend constexpr Vec3 operator*(const Vec3& a, T b) { return {a.x * b, a.y * b, a.z * b}; }
  friend constexpr Vec3 Least(const Vec3& a, const Vec3& b) {
    return {std::min(a.x, b.x), std::min(a.y, b.y), std::min(a.z, b.z)};
  }
  friend constexpr Vec3 Greatest(const Vec3& a, const Vec3& b) {
    return {std::max(a.x, b.x), std::max(a.y, b.y), std::max(a.z, b.z)};
  }
};

using Vec3i = Vec3<int32_t>;
using Vec3f = Vec3<float>;
using Vec3d = Vec3<double>;

// Both corners belong to the box.
template <class T>
struct Box {
  Vec3<T> min;
  Vec3<T> max;

  constexpr bool Contains(const Vec3<T>& point) const {
    return Greatest(min - point, point - max).MaxCoefficient() <= 0;
  }
  constexpr bool Contains(const Box& box) const { return Greatest(min - box.min, box.max - max).MaxCoefficient() <= 0; }
  constexpr bool Overlaps(const Box& box) const { return Greatest(min - box.max, box.min - max).MaxCoefficient() <= 0; }
  constexpr Box Hull(const Box& box) const { return {Least(min, box.min), Greatest(max, box.max)}; }
  constexpr Box Intersection(const Box& box) const { return {Greatest(min, box.min), Least(max, box.max)}; }
  constexpr T SquaredDistance(const Vec3<T>& point) const {
    return Greatest(Greatest(min - point, point - max), Vec3<T>{}).SquaredNorm();
  }
};

template <class Visit>
void ForEachIndex(const Box<int32_t>& box, Visit visit) {
  for (int32_t x = box.min.x; x <= box.max.x; ++x) {
    for (int32_t y = box.min.y; y <= box.max.y; ++y) {
      for (int32_t z = box.min.z; z <= box.max.z; ++z) visit(Vec3i{x, y, z});
    }
  }
}

}  // namespace fleetlio::plugin
