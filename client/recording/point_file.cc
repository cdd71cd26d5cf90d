#include "client/recording/point_file.h"

#include <algorithm>
#include <cmath>

#include "client/recording/io/fail.h"
#include "client/recording/io/files.h"
#include "client/recording/limits.h"
#include "client/recording/points/point_records.h"
#include "proto/cpp/column.h"

namespace fleetlio::recording {
namespace {

// Below it, neighbouring floats are less than half a millimetre apart.
constexpr double kFloatRangeM = 8192;
constexpr size_t kPointHeaderBytes = 256;

const v1::PointField* FindField(const v1::RawCloud& layout, std::initializer_list<std::string_view> names) {
  for (const std::string_view name : names) {
    for (const v1::PointField& field : layout.fields()) {
      if (field.name() == name) return &field;
    }
  }
  return nullptr;
}

template <typename Member>
void ReadColumn(const v1::RawCloud& layout, const v1::PointField* field, std::string_view records,
                std::span<Point> points, Member Point::* member) {
  if (field == nullptr) return;
  const codec::Column column{field->offset(), field->type(), layout.big_endian()};
  for (size_t i = 0; i < points.size(); ++i) {
    points[i].*member = static_cast<Member>(column.Read(records.data() + i * layout.point_step()));
  }
}

// A comment pads it to a fixed size, because it is written again when the number of points is known.
std::string PointHeader(bool ply, Precision precision, uint64_t points) {
  const bool wide = precision == Precision::kFloat64;
  const std::string_view start =
      ply ? "ply\nformat binary_little_endian 1.0\ncomment fleetlio" : "# .PCD v0.7 - Point Cloud Data file format";
  const std::string rest =
      ply ? fmt::format(
                "\nelement vertex {0}\nproperty {1} x\nproperty {1} y\nproperty {1} z\nproperty float intensity\n"
                "end_header\n",
                points, wide ? "double" : "float")
          : fmt::format(
                "\nVERSION 0.7\nFIELDS x y z intensity\nSIZE {1} {1} {1} 4\nTYPE F F F F\nCOUNT 1 1 1 1\n"
                "WIDTH {0}\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS {0}\nDATA binary\n",
                points, wide ? 8 : 4);
  return fmt::format("{:{}}{}", start, kPointHeaderBytes - rest.size(), rest);
}

}  // namespace

PointFileReader::PointFileReader(const std::filesystem::path& path) : path_(path) {
  At(path_.native(), [&] {
    records_ = std::make_unique<PointRecords>(PointRecords::Open(path));
    for (const char* axis : {"x", "y", "z"}) {
      if (FindField(records_->layout(), {axis}) == nullptr) Fail("the points have no field {}", axis);
    }
  });
}

PointFileReader::~PointFileReader() = default;

uint64_t PointFileReader::size() const { return records_->size().value_or(0); }

std::vector<Point> PointFileReader::Read(size_t max_points) {
  const v1::RawCloud& layout = records_->layout();
  const uint64_t wanted = std::min<uint64_t>(max_points, kMaxMessageBytes / layout.point_step());
  const std::string records = At(path_.native(), [&] { return records_->Read(wanted); });
  std::vector<Point> points(records.size() / layout.point_step());
  ReadColumn(layout, FindField(layout, {"x"}), records, points, &Point::x);
  ReadColumn(layout, FindField(layout, {"y"}), records, points, &Point::y);
  ReadColumn(layout, FindField(layout, {"z"}), records, points, &Point::z);
  ReadColumn(layout, FindField(layout, {"intensity", "reflectivity", "reflectance", "i"}), records, points,
             &Point::intensity);
  return points;
}

Precision PrecisionFor(std::span<const Point> points) {
  const bool distant = std::ranges::any_of(
      points, [](const Point& p) { return std::max({std::abs(p.x), std::abs(p.y), std::abs(p.z)}) >= kFloatRangeM; });
  return distant ? Precision::kFloat64 : Precision::kFloat32;
}

PointFileWriter::PointFileWriter(const std::filesystem::path& path, Precision precision)
    : file_(path), ply_(Extension(path) == ".ply"), precision_(precision) {
  file_.Append(PointHeader(ply_, precision_, 0));
}

void PointFileWriter::Add(std::span<const Point> points) {
  for (const Point& p : points) {
    file_.Append(precision_ == Precision::kFloat64 ? Pack(p.x, p.y, p.z, p.intensity)
                                                   : Pack<float, float, float, float>(p.x, p.y, p.z, p.intensity));
  }
  size_ += points.size();
}

void PointFileWriter::Commit() {
  file_.Overwrite(0, PointHeader(ply_, precision_, size_));
  file_.Commit();
}

void WritePointFile(const std::filesystem::path& path, std::span<const Point> points) {
  PointFileWriter writer(path, PrecisionFor(points));
  writer.Add(points);
  writer.Commit();
}

}  // namespace fleetlio::recording
