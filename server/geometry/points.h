#pragma once

#include <vector>

#include "server/base/archive.h"
#include "server/base/parallel.h"
#include "server/geometry/pose.h"

namespace fleetlio {

// Points near their frame's origin, an array for each attribute. All the arrays are equally long.
struct Points {
  std::vector<float> x, y, z;
  std::vector<float> intensity;
  std::vector<float> time_s;  // since the start of their sweep

  size_t size() const { return x.size(); }
  bool empty() const { return x.empty(); }
  Vector3d operator[](size_t i) const { return {x[i], y[i], z[i]}; }

  void Resize(size_t size);
  void Append(const Points& other);
  void Append(const Points& other, size_t i);
  void Append(const Vector3d& point, float point_intensity = 0, float point_time_s = 0);

  void Serialize(Archive& archive) { archive(x, y, z, intensity, time_s); }
};

// A vector for each point of a sweep.
struct VectorArray {
  std::vector<float> x, y, z;

  size_t size() const { return x.size(); }
  Vector3d operator[](size_t i) const { return {x[i], y[i], z[i]}; }

  void Resize(size_t size);
};

// Unit vectors, and zero for a point that has none.
using Normals = VectorArray;

// One chunk of vectors, for a kernel's temporaries.
struct VectorChunk {
  alignas(64) float x[kChunkSize];
  alignas(64) float y[kChunkSize];
  alignas(64) float z[kChunkSize];
};

// A pose in the form that kernels apply. Its translation must be small, as floats have seven digits.
struct FloatPose {
  explicit FloatPose(const Pose& pose);
  // For points that are wanted as offsets from `origin`.
  FloatPose(const Pose& pose, const Vector3d& origin) : FloatPose({pose.rotation, pose.translation - origin}) {}

  float rotation[3][3];
  float translation[3];
};

// The whole-metre point near a pose from which the points around it are measured.
inline Vector3d LocalOrigin(const Pose& pose) { return pose.translation.array().round(); }

void Transform(const FloatPose& pose, const Points& points, Chunk chunk, VectorChunk& transformed);
// `transformed` may be `points` itself.
void Transform(const FloatPose& pose, const Points& points, Points& transformed);

// Moves each coordinate to the nearest multiple of `step`, a power of two.
void SnapToLattice(float step, Points& points);

}  // namespace fleetlio
