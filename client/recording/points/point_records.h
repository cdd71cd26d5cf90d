#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <variant>

#include "client/recording/text/text_reader.h"
#include "fleetlio/v1/sensors.pb.h"

namespace fleetlio::recording {

// The points of a file as binary records of one layout, whether the file is binary or text. Throws Error.
class PointRecords {
 public:
  // By the file's extension: .pcd, .ply, or KITTI's .bin and .txt.
  static PointRecords Open(const std::filesystem::path& path);

  // `layout` has fields and a point_step, and perhaps the height of an organised cloud.
  PointRecords(v1::RawCloud layout, uint64_t size, ByteReader records);
  // A point on each line, in fields of floats or 64-bit integers. Without a `size`, up to the end.
  PointRecords(v1::RawCloud layout, std::optional<uint64_t> size, TextReader lines);

  const v1::RawCloud& layout() const { return layout_; }
  std::optional<uint64_t> size() const { return size_; }

  // The next records; none at the end.
  std::string Read(uint64_t max_points);
  // All of them, within the limits of a message.
  v1::RawCloud ReadCloud();

 private:
  v1::RawCloud layout_;
  std::optional<uint64_t> size_;
  uint64_t read_ = 0;
  std::variant<ByteReader, TextReader> body_;
};

PointRecords OpenPcd(ByteReader file);
PointRecords OpenPly(ByteReader file);

// For both headers. The name is put in lower case, without the "scalar_" that CloudCompare adds. A value that is
// written as text is read into 64 bits, because map coordinates and times often have more digits than declared.
void AppendFileField(v1::RawCloud& layout, std::string_view name, v1::FieldType type, uint64_t count, bool text);
uint64_t ParseCount(std::string_view text);

}  // namespace fleetlio::recording
