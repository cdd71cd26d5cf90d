#include "server/geometry/points.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/geometry/points.cc"
#include <hwy/foreach_target.h>

#include "server/geometry/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {

void TransformChunk(const FloatPose& pose, const Points& points, Chunk chunk, VectorChunk& transformed) {
  for (Cursor at = Cursor::Over(chunk); at.more(); at.Advance()) {
    StoreVectors(at.Within(chunk), Apply(pose, LoadVectors(at, points)), transformed);
  }
}

void TransformAll(const FloatPose& pose, const Points& points, Points& transformed) {
  for (Cursor at = Cursor::Over(points.size()); at.more(); at.Advance()) {
    StoreVectors(at, Apply(pose, LoadVectors(at, points)), transformed);
  }
}

void Snap(float step, std::vector<float>& values) {
  for (Cursor at = Cursor::Over(values.size()); at.more(); at.Advance()) {
    at.Store(hn::Round(at.Load(values.data()) * All(1 / step)) * All(step), values.data());
  }
}

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio {

HWY_EXPORT(TransformChunk);
HWY_EXPORT(TransformAll);
HWY_EXPORT(Snap);

namespace {

constexpr std::vector<float> Points::* kAttributes[] = {&Points::x, &Points::y, &Points::z, &Points::intensity,
                                                        &Points::time_s};

}  // namespace

void Points::Resize(size_t size) {
  for (const auto attribute : kAttributes) (this->*attribute).resize(size);
}

void Points::Append(const Points& other) {
  for (const auto attribute : kAttributes) {
    (this->*attribute).insert((this->*attribute).end(), (other.*attribute).begin(), (other.*attribute).end());
  }
}

void Points::Append(const Points& other, size_t i) { Append(other[i], other.intensity[i], other.time_s[i]); }

void Points::Append(const Vector3d& point, float point_intensity, float point_time_s) {
  x.push_back(static_cast<float>(point.x()));
  y.push_back(static_cast<float>(point.y()));
  z.push_back(static_cast<float>(point.z()));
  intensity.push_back(point_intensity);
  time_s.push_back(point_time_s);
}

void VectorArray::Resize(size_t size) {
  for (std::vector<float>* values : {&x, &y, &z}) values->resize(size);
}

FloatPose::FloatPose(const Pose& pose) {
  const Matrix3d matrix = pose.rotation.toRotationMatrix();
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column < 3; ++column) rotation[row][column] = static_cast<float>(matrix(row, column));
    translation[row] = static_cast<float>(pose.translation[row]);
  }
}

void Transform(const FloatPose& pose, const Points& points, Chunk chunk, VectorChunk& transformed) {
  HWY_DYNAMIC_DISPATCH(TransformChunk)(pose, points, chunk, transformed);
}

void Transform(const FloatPose& pose, const Points& points, Points& transformed) {
  transformed.intensity = points.intensity;
  transformed.time_s = points.time_s;
  transformed.Resize(points.size());
  HWY_DYNAMIC_DISPATCH(TransformAll)(pose, points, transformed);
}

void SnapToLattice(float step, Points& points) {
  for (std::vector<float>* values : {&points.x, &points.y, &points.z}) HWY_DYNAMIC_DISPATCH(Snap)(step, *values);
}

}  // namespace fleetlio
#endif
