#include <lzf.h>

#include <algorithm>
#include <map>

#include "client/recording/io/fail.h"
#include "client/recording/limits.h"
#include "client/recording/points/fields.h"
#include "client/recording/points/point_records.h"
#include "client/recording/text/strings.h"
#include "proto/cpp/column.h"

namespace fleetlio::recording {
namespace {

constexpr uint64_t kMaxPcdHeaderLines = 1000;
constexpr uint64_t kMaxLzfExpansion = 100;  // The format cannot reach it.

// Each keyword's values, in lower case.
using PcdHeader = std::map<std::string, std::vector<std::string>>;

PcdHeader ReadPcdHeader(TextReader& text) {
  PcdHeader header;
  for (std::string line; !header.contains("data");) {
    if (text.line_number() == kMaxPcdHeaderLines || !text.ReadLine(line))
      Fail("this is not a PCD file: it has no DATA line");
    const std::string lower = Lower(line.substr(0, line.find('#')));
    const std::vector<std::string_view> words = SplitWords(lower);
    if (words.size() < 2) continue;
    CheckLimit(words.size() - 1, kMaxCloudFields, "fields in a point");
    header[words[0] == "columns" ? "fields" : std::string(words[0])].assign(words.begin() + 1, words.end());
  }
  return header;
}

v1::FieldType PcdType(std::string_view letter, std::string_view size) {
  static const std::map<std::string, v1::FieldType> kTypes = {
      {"i1", v1::FIELD_TYPE_INT8},    {"u1", v1::FIELD_TYPE_UINT8},  {"i2", v1::FIELD_TYPE_INT16},
      {"u2", v1::FIELD_TYPE_UINT16},  {"i4", v1::FIELD_TYPE_INT32},  {"u4", v1::FIELD_TYPE_UINT32},
      {"i8", v1::FIELD_TYPE_INT64},   {"u8", v1::FIELD_TYPE_UINT64}, {"f4", v1::FIELD_TYPE_FLOAT32},
      {"f8", v1::FIELD_TYPE_FLOAT64},
  };
  const auto found = kTypes.find(std::string(letter).append(size));
  if (found == kTypes.end()) Fail("there is no TYPE {} of SIZE {}", Quoted(letter), Quoted(size));
  return found->second;
}

v1::RawCloud PcdLayout(PcdHeader& header, bool text) {
  const std::vector<std::string>& names = header["fields"];
  if (names.empty()) Fail("the header has no FIELDS");
  const auto for_each_field = [&](const char* keyword, const char* fallback) {
    const std::vector<std::string>& values = header.try_emplace(Lower(keyword), names.size(), fallback).first->second;
    if (values.size() != names.size()) Fail("{} has {} values for {} FIELDS", keyword, values.size(), names.size());
    return values;
  };
  const std::vector<std::string> sizes = for_each_field("SIZE", "4");
  const std::vector<std::string> types = for_each_field("TYPE", "f");
  const std::vector<std::string> counts = for_each_field("COUNT", "1");
  v1::RawCloud layout;
  for (size_t i = 0; i < names.size(); ++i) {
    AppendFileField(layout, names[i], PcdType(types[i], sizes[i]), ParseCount(counts[i]), text);
  }
  return layout;
}

// The file has one LZF block, in which each field's values follow each other.
ByteReader DecompressPcd(ByteReader in, const v1::RawCloud& layout, uint64_t points) {
  if (points == 0) return {};
  const auto stored_size = in.Read<uint32_t>();
  const auto size = in.Read<uint32_t>();
  CheckLimit(size, kMaxChunkBytes, "bytes in a compressed PCD");
  if (points > size || size != points * layout.point_step()) Fail("{} bytes cannot be its {} points", size, points);
  if (size > stored_size * kMaxLzfExpansion) Fail("the compressed points are damaged");
  const std::string stored = in.ReadBytes(stored_size);
  std::string columns(size, '\0');
  if (lzf_decompress(stored.data(), stored_size, columns.data(), size) != size)
    Fail("the compressed points are damaged");

  std::string records(size, '\0');
  for (const v1::PointField& field : layout.fields()) {
    const size_t width = field.count() * codec::SizeOf(field.type());
    const char* column = columns.data() + field.offset() * points;
    for (uint64_t i = 0; i < points; ++i) {
      std::copy_n(column + i * width, width, records.data() + i * layout.point_step() + field.offset());
    }
  }
  return ByteReader::FromString(std::move(records));
}

}  // namespace

PointRecords OpenPcd(ByteReader file) {
  TextReader text(std::move(file));
  PcdHeader header = ReadPcdHeader(text);
  const std::string& form = header["data"][0];
  v1::RawCloud layout = PcdLayout(header, form == "ascii");

  if (!header.contains("points") && !header.contains("width")) Fail("the header has neither POINTS nor WIDTH");
  const uint64_t rows = header.contains("height") ? ParseCount(header["height"][0]) : 1;
  const uint64_t points =
      header.contains("points") ? ParseCount(header["points"][0]) : ParseCount(header["width"][0]) * rows;
  layout.set_height(rows);

  if (form == "ascii") return {layout, points, std::move(text)};
  if (form == "binary") return {layout, points, text.Rest()};
  if (form == "binary_compressed") return {layout, points, DecompressPcd(text.Rest(), layout, points)};
  Fail("DATA {} is not one of ascii, binary and binary_compressed", Quoted(form));
}

}  // namespace fleetlio::recording
