#include "proto/cpp/request_parser.h"

#include <fmt/core.h>

#include <cstdint>
#include <optional>

#include "proto/cpp/limits.h"

namespace fleetlio::codec {
namespace {

enum WireType { kVarint = 0, kFixed64 = 1, kDelimited = 2, kFixed32 = 5 };

// A length-delimited field: its tag lies at `tag`, and its value from `begin` to `end`.
struct Field {
  size_t tag = 0;
  size_t begin = 0;
  size_t end = 0;
};

std::optional<uint64_t> ReadVarint(const ScatteredBytes& wire, size_t& offset, size_t end, int max_bytes) {
  uint64_t value = 0;
  for (int i = 0; i < max_bytes && offset < end; ++i) {
    const auto byte = static_cast<uint8_t>(wire.ContiguousFrom(offset++)[0]);
    value |= uint64_t{byte & 0x7FU} << (7 * i);
    if (byte < 0x80) return value;
  }
  return std::nullopt;
}

// Moves `offset` to a value's first byte that is still unread, and says how many are left.
std::optional<uint64_t> ReadValueSize(const ScatteredBytes& wire, size_t& offset, size_t end, uint64_t tag) {
  switch (tag & 7) {
    case kVarint:
      return ReadVarint(wire, offset, end, 10) ? std::optional<uint64_t>(0) : std::nullopt;
    case kFixed64:
      return 8;
    case kDelimited:
      return ReadVarint(wire, offset, end, 4);
    case kFixed32:
      return 4;
    default:
      return std::nullopt;
  }
}

// Finds the field if it occurs exactly once in a plainly written message. All else is left to Protobuf.
std::optional<Field> FindOnly(const ScatteredBytes& wire, const std::optional<Field>& message, uint64_t number) {
  if (!message) return std::nullopt;
  std::optional<Field> found;
  for (size_t offset = message->begin; offset < message->end;) {
    const size_t tag_offset = offset;
    const std::optional<uint64_t> tag = ReadVarint(wire, offset, message->end, 4);
    const std::optional<uint64_t> size = tag ? ReadValueSize(wire, offset, message->end, *tag) : std::nullopt;
    if (!size || *size > message->end - offset) return std::nullopt;
    if (*tag == (number << 3 | kDelimited)) {
      if (found) return std::nullopt;
      found = Field{tag_offset, offset, offset + *size};
    }
    offset += *size;
  }
  return found;
}

bool ParseWithout(const ScatteredBytes& wire, const Field& message, const Field& left_out, std::string& scratch,
                  google::protobuf::MessageLite& parsed) {
  const size_t before = left_out.tag - message.begin;
  const size_t after = message.end - left_out.end;
  scratch.resize(before + after);
  wire.CopyTo(scratch.data(), message.begin, before);
  wire.CopyTo(scratch.data() + before, left_out.end, after);
  return parsed.ParseFromString(scratch);
}

}  // namespace

absl::Status RequestParser::Parse(const ScatteredBytes& wire) {
  cloud_data_.Clear();
  if (ParseAroundCloudData(wire)) return absl::OkStatus();
  if (wire.size() > kMaxParsedBytes) {
    return absl::ResourceExhaustedError(
        fmt::format("The request has {} bytes that are not a well-formed cloud's points; the limit is {}.", wire.size(),
                    kMaxParsedBytes));
  }
  if (!ParseWithout(wire, {.end = wire.size()}, {}, scratch_, request_)) {
    return absl::InvalidArgumentError("The request is not a TrackRequest, or holds text that is not UTF-8.");
  }
  cloud_data_.Append(request_.cloud().raw().data());
  return absl::OkStatus();
}

bool RequestParser::ParseAroundCloudData(const ScatteredBytes& wire) {
  const Field whole{.end = wire.size()};
  const std::optional<Field> cloud = FindOnly(wire, whole, v1::TrackRequest::kCloudFieldNumber);
  const std::optional<Field> raw = FindOnly(wire, cloud, v1::Cloud::kRawFieldNumber);
  const std::optional<Field> data = FindOnly(wire, raw, v1::RawCloud::kDataFieldNumber);
  if (!data || wire.size() - (data->end - data->begin) > kMaxParsedBytes) return false;
  // Where a second member of a oneof is present, their order decides, and this parse would lose it.
  const bool parsed = ParseWithout(wire, whole, *cloud, scratch_, request_) &&
                      request_.input_case() == v1::TrackRequest::INPUT_NOT_SET &&
                      ParseWithout(wire, *cloud, *raw, scratch_, *request_.mutable_cloud()) &&
                      request_.cloud().encoding_case() == v1::Cloud::ENCODING_NOT_SET &&
                      ParseWithout(wire, *raw, *data, scratch_, *request_.mutable_cloud()->mutable_raw());
  if (parsed) cloud_data_.Append(wire, data->begin, data->end - data->begin);
  return parsed;
}

}  // namespace fleetlio::codec
