#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <vector>

#include "client/recording/output_file.h"

namespace fleetlio::recording {

class PointRecords;

struct Point {
  double x = 0;
  double y = 0;
  double z = 0;
  float intensity = 0;

  bool operator==(const Point&) const = default;
};

// Streams the points of a PCD, PLY or KITTI .bin file of any size, non-finite ones included. Throws Error.
class PointFileReader {
 public:
  explicit PointFileReader(const std::filesystem::path& path);
  ~PointFileReader();

  // The number of points that the file declares.
  uint64_t size() const;
  // The next points, at most `max_points`; none at the end.
  std::vector<Point> Read(size_t max_points = size_t{1} << 16);

 private:
  std::filesystem::path path_;
  std::unique_ptr<PointRecords> records_;
};

// Every tool reads 32-bit coordinates, but they keep millimetres only within 8 km of the origin.
enum class Precision { kFloat32, kFloat64 };

Precision PrecisionFor(std::span<const Point> points);

// Streams points with intensity into a binary PLY if the name ends in .ply, else a binary PCD. Throws Error.
class PointFileWriter {
 public:
  PointFileWriter(const std::filesystem::path& path, Precision precision);

  void Add(std::span<const Point> points);
  // The file appears only now.
  void Commit();

 private:
  OutputFile file_;
  bool ply_;
  Precision precision_;
  uint64_t size_ = 0;
};

// Writes a whole file, at `PrecisionFor(points)`.
void WritePointFile(const std::filesystem::path& path, std::span<const Point> points);

}  // namespace fleetlio::recording
