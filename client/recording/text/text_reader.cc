#include "client/recording/text/text_reader.h"

#include <algorithm>
#include <utility>

#include "client/recording/io/fail.h"
#include "client/recording/limits.h"

namespace fleetlio::recording {
namespace {

constexpr uint64_t kTextBufferBytes = 8192;
constexpr char32_t kByteOrderMark = 0xFEFF;

void ReplaceTypography(std::string& line) {
  if (std::ranges::none_of(line, [](char c) { return (c & 0x80) != 0; })) return;
  constexpr std::pair<std::string_view, std::string_view> kPlain[] = {
      {"\uFEFF", ""}, {"\u200B", ""}, {"\u00A0", " "}, {"\u202F", " "}, {"\u2212", "-"}};
  std::string plain;
  for (std::string_view rest = line; !rest.empty();) {
    const auto* match = std::ranges::find_if(kPlain, [&](const auto& pair) { return rest.starts_with(pair.first); });
    const bool found = match != std::end(kPlain);
    plain += found ? match->second : rest.substr(0, 1);
    rest.remove_prefix(found ? match->first.size() : 1);
  }
  line = std::move(plain);
}

}  // namespace

TextReader::TextReader(ByteReader bytes) : buffered_from_(std::move(bytes)) {
  // A wide encoding shows in the first character: that is the mark, or else ASCII padded with zeros.
  for (const size_t unit_bytes : {4, 2}) {
    for (const bool big_endian : {false, true}) {
      unit_bytes_ = unit_bytes;
      big_endian_ = big_endian;
      const char32_t first = PeekUnit().value_or(0);
      if (first == kByteOrderMark || (first > 0 && first < 0x80)) return;
    }
  }
  unit_bytes_ = 1;
}

bool TextReader::ReadLine(std::string& line) {
  line.clear();
  if (!PeekUnit()) return false;
  ++line_number_;
  while (const std::optional<char32_t> unit = PeekUnit()) {
    used_ += unit_bytes_;
    if (unit == U'\r' && PeekUnit() == U'\n') used_ += unit_bytes_;
    if (unit == U'\r' || unit == U'\n') break;
    AppendCharacter(*unit, line);
    if (line.size() > kMaxLineBytes) Fail("line {} is longer than the limit of {} bytes", line_number_, kMaxLineBytes);
  }
  ReplaceTypography(line);
  return true;
}

ByteReader TextReader::Rest() const { return buffered_from_.After(used_); }

std::optional<char32_t> TextReader::PeekUnit() {
  if (used_ + unit_bytes_ > buffer_.size()) {
    // If the read fails the text ends here, so that a caller that goes on after errors does not loop.
    const ByteReader rest = std::exchange(buffered_from_, {}).After(std::exchange(used_, 0));
    buffer_.clear();
    buffer_ = rest.Peek(kTextBufferBytes);
    buffered_from_ = rest;
    if (buffer_.size() < unit_bytes_) return std::nullopt;
  }
  char32_t unit = 0;
  for (size_t i = 0; i < unit_bytes_; ++i) {
    unit = unit << 8 | static_cast<unsigned char>(buffer_[used_ + (big_endian_ ? i : unit_bytes_ - 1 - i)]);
  }
  return unit;
}

void TextReader::AppendCharacter(char32_t unit, std::string& line) {
  if (unit < 0x80 || unit_bytes_ == 1) {
    line += static_cast<char>(unit);
    return;
  }
  if (const char32_t low = PeekUnit().value_or(0); (unit & ~0x3FFU) == 0xD800 && (low & ~0x3FFU) == 0xDC00) {
    unit = 0x10000 + ((unit & 0x3FF) << 10 | (low & 0x3FF));
    used_ += unit_bytes_;
  }
  const int followers = unit < 0x800 ? 1 : (unit < 0x10000 ? 2 : 3);
  line += static_cast<char>(0xFF80 >> followers | unit >> 6 * followers);
  for (int i = followers - 1; i >= 0; --i) line += static_cast<char>(0x80 | (unit >> 6 * i & 0x3F));
}

}  // namespace fleetlio::recording
