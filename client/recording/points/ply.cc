#include <algorithm>
#include <map>

#include "client/recording/io/fail.h"
#include "client/recording/points/point_records.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {
namespace {

constexpr uint64_t kMaxPlyHeaderLines = 1000;

struct PlyElement {
  std::string name;
  uint64_t count = 0;
  v1::RawCloud layout;
  bool has_lists = false;
};

struct PlyHeader {
  std::string form;
  std::vector<PlyElement> elements;
};

v1::FieldType PlyType(std::string_view name) {
  static const std::map<std::string_view, v1::FieldType> kTypes = {
      {"char", v1::FIELD_TYPE_INT8},       {"int8", v1::FIELD_TYPE_INT8},      {"uchar", v1::FIELD_TYPE_UINT8},
      {"uint8", v1::FIELD_TYPE_UINT8},     {"short", v1::FIELD_TYPE_INT16},    {"int16", v1::FIELD_TYPE_INT16},
      {"ushort", v1::FIELD_TYPE_UINT16},   {"uint16", v1::FIELD_TYPE_UINT16},  {"int", v1::FIELD_TYPE_INT32},
      {"int32", v1::FIELD_TYPE_INT32},     {"uint", v1::FIELD_TYPE_UINT32},    {"uint32", v1::FIELD_TYPE_UINT32},
      {"int64", v1::FIELD_TYPE_INT64},     {"uint64", v1::FIELD_TYPE_UINT64},  {"float", v1::FIELD_TYPE_FLOAT32},
      {"float32", v1::FIELD_TYPE_FLOAT32}, {"double", v1::FIELD_TYPE_FLOAT64}, {"float64", v1::FIELD_TYPE_FLOAT64},
  };
  const auto found = kTypes.find(name);
  if (found == kTypes.end()) Fail("there is no property type {}", Quoted(name));
  return found->second;
}

PlyHeader ReadPlyHeader(TextReader& text) {
  PlyHeader header;
  for (std::string line; text.line_number() < kMaxPlyHeaderLines && text.ReadLine(line);) {
    const std::string lower = Lower(line);
    const std::vector<std::string_view> words = SplitWords(lower);
    if (words.empty()) continue;
    if (words[0] == "end_header") return header;
    if (words[0] != "format" && words[0] != "element" && words[0] != "property") continue;
    if (words.size() < 3 || (words[0] == "property" && header.elements.empty())) {
      Fail("line {}: {} is not valid here", text.line_number(), Quoted(line));
    }
    if (words[0] == "format") {
      header.form = words[1];
    } else if (words[0] == "element") {
      header.elements.push_back({std::string(words[1]), ParseCount(words[2])});
    } else if (words[1] == "list") {
      header.elements.back().has_lists = true;
    } else {
      AppendFileField(header.elements.back().layout, words[2], PlyType(words[1]), 1, header.form == "ascii");
    }
  }
  Fail("this is not a PLY file: it has no end_header line");
}

}  // namespace

PointRecords OpenPly(ByteReader file) {
  TextReader text(std::move(file));
  PlyHeader header = ReadPlyHeader(text);
  const auto vertices = std::ranges::find(header.elements, "vertex", &PlyElement::name);
  if (vertices == header.elements.end() || vertices->layout.fields().empty()) Fail("the header has no vertices");
  if (vertices->has_lists) Fail("vertices with a list property cannot be read");
  const std::span<const PlyElement> before(header.elements.begin(), vertices);

  if (header.form == "ascii") {
    std::string line;
    for (const PlyElement& element : before) {
      for (uint64_t left = element.count; left > 0 && text.ReadLine(line);) left -= Trim(line).empty() ? 0 : 1;
    }
    return {vertices->layout, vertices->count, std::move(text)};
  }
  if (header.form != "binary_little_endian" && header.form != "binary_big_endian") {
    Fail("the format {} is not one of ascii, binary_little_endian and binary_big_endian", Quoted(header.form));
  }
  ByteReader body = text.Rest();
  for (const PlyElement& element : before) {
    if (element.has_lists && element.count > 0)
      Fail("the lists of {} must come after the vertices", Quoted(element.name));
    body.Skip(std::min(element.count, body.remaining() + 1) * element.layout.point_step());
  }
  vertices->layout.set_big_endian(header.form == "binary_big_endian");
  return {vertices->layout, vertices->count, body};
}

}  // namespace fleetlio::recording
