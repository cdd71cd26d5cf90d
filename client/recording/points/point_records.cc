#include "client/recording/points/point_records.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "client/recording/io/fail.h"
#include "client/recording/io/files.h"
#include "client/recording/limits.h"
#include "client/recording/points/fields.h"
#include "client/recording/text/numbers.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {
namespace {

template <typename T>
T ParseValue(std::string_view word) {
  if (const std::optional<T> exact = ParseExactly<T>(word)) return *exact;
  const std::optional<double> value = ParseNumber(word);
  if (!value) Fail("{} is not a number", Quoted(word));
  if constexpr (std::is_integral_v<T>) {
    const double end = std::ldexp(1.0, std::numeric_limits<T>::digits);
    const bool fits = *value >= std::numeric_limits<T>::min() && *value < end && *value == std::floor(*value);
    if (!fits) Fail("{} is not a whole number in range", Quoted(word));
  }
  return static_cast<T>(*value);
}

std::string PackValue(v1::FieldType type, std::string_view word) {
  if (type == v1::FIELD_TYPE_FLOAT64) return Pack(ParseValue<double>(word));
  if (type == v1::FIELD_TYPE_FLOAT32) return Pack(ParseValue<float>(word));
  return type == v1::FIELD_TYPE_INT64 ? Pack(ParseValue<int64_t>(word)) : Pack(ParseValue<uint64_t>(word));
}

v1::FieldType Widened(v1::FieldType type) {
  if (type == v1::FIELD_TYPE_FLOAT32 || type == v1::FIELD_TYPE_FLOAT64) return v1::FIELD_TYPE_FLOAT64;
  return type == v1::FIELD_TYPE_UINT64 ? type : v1::FIELD_TYPE_INT64;
}

void AppendTextPoint(const v1::RawCloud& layout, const std::vector<std::string_view>& words, std::string& records) {
  size_t values = 0;
  for (const v1::PointField& field : layout.fields()) values += field.count();
  if (words.size() != values) Fail("there are {} values, not {}", words.size(), values);
  auto word = words.begin();
  for (const v1::PointField& field : layout.fields()) {
    for (uint32_t i = 0; i < field.count(); ++i) {
      records += PackValue(field.type(), *word++);
    }
  }
}

// False at the end.
bool ReadTextPoint(const v1::RawCloud& layout, TextReader& lines, std::string& line, std::string& records) {
  while (lines.ReadLine(line)) {
    const std::vector<std::string_view> words = SplitWords(line);
    if (words.empty() || words[0].starts_with('#') || words[0] == "\x1A") continue;
    try {
      AppendTextPoint(layout, words, records);
    } catch (const Error& error) {
      Fail("line {}: {}", lines.line_number(), error.what());
    }
    return true;
  }
  return false;
}

PointRecords OpenKittiBin(const ByteReader& file) {
  const v1::RawCloud layout = XyziLayout();
  if (file.remaining() % layout.point_step() != 0) {
    Fail("its {} bytes are not a whole number of KITTI's points, which are four 32-bit floats", file.remaining());
  }
  return {layout, file.remaining() / layout.point_step(), file};
}

}  // namespace

PointRecords PointRecords::Open(const std::filesystem::path& path) {
  const ByteReader file = ByteReader::OpenFile(path);
  const std::string extension = Extension(path);
  if (extension == ".pcd") return OpenPcd(file);
  if (extension == ".ply") return OpenPly(file);
  if (extension == ".bin") return OpenKittiBin(file);
  if (extension == ".txt") return {XyziLayout(), std::nullopt, TextReader(file)};
  Fail("the name of a point file must end in .pcd, .ply or .bin");
}

PointRecords::PointRecords(v1::RawCloud layout, uint64_t size, ByteReader records)
    : layout_(std::move(layout)), size_(size) {
  const uint64_t present = records.remaining() / layout_.point_step();
  if (present < size) Fail("the file is cut short: it has {} of its {} points", present, size);
  body_ = std::move(records);
}

PointRecords::PointRecords(v1::RawCloud layout, std::optional<uint64_t> size, TextReader lines)
    : layout_(std::move(layout)), size_(size), body_(std::move(lines)) {}

std::string PointRecords::Read(uint64_t max_points) {
  const uint64_t wanted = std::min(max_points, size_.value_or(UINT64_MAX) - read_);
  if (auto* records = std::get_if<ByteReader>(&body_)) {
    read_ += wanted;
    return records->ReadBytes(wanted * layout_.point_step());
  }
  std::string records;
  std::string line;
  for (const uint64_t end = read_ + wanted; read_ < end; ++read_) {
    if (ReadTextPoint(layout_, std::get<TextReader>(body_), line, records)) continue;
    if (size_) Fail("the file is cut short: it has {} of its {} points", read_, *size_);
    break;
  }
  return records;
}

v1::RawCloud PointRecords::ReadCloud() {
  const auto check = [&](uint64_t points) {
    CheckLimit(points, kMaxCloudPoints, "points in a cloud");
    CheckLimit(points * layout_.point_step(), kMaxMessageBytes, "bytes in a cloud");
  };
  check(size_.value_or(0));
  v1::RawCloud raw = layout_;
  SetPoints(raw, Read(kMaxCloudPoints + 1));
  check(raw.width());
  if (const uint32_t rows = layout_.height(); rows > 1 && raw.width() % rows == 0) {
    raw.set_height(rows);
    raw.set_width(raw.width() / rows);
    raw.set_row_step(raw.row_step() / rows);
  }
  return raw;
}

void AppendFileField(v1::RawCloud& layout, std::string_view name, v1::FieldType type, uint64_t count, bool text) {
  constexpr std::string_view kPrefix = "scalar_";
  const std::string lower = Lower(name);
  AppendField(layout, lower.substr(lower.starts_with(kPrefix) ? kPrefix.size() : 0), text ? Widened(type) : type,
              count);
}

uint64_t ParseCount(std::string_view text) { return ParseValue<uint64_t>(text); }

}  // namespace fleetlio::recording
