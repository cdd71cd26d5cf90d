#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "client/recording/io/bytes.h"

namespace fleetlio::recording {

// The one place where bytes become lines. It takes UTF-8, UTF-16 and UTF-32, with or without a byte-order mark, and
// any line ending, and gives UTF-8 with plain spaces and minus signs. Bytes of a legacy code page pass unchanged.
class TextReader {
 public:
  explicit TextReader(ByteReader bytes);

  // False at the end. Throws Error for an overlong line.
  bool ReadLine(std::string& line);
  // Of the last line read, from 1.
  uint64_t line_number() const { return line_number_; }
  // What follows the last line read, for a file whose header alone is text.
  ByteReader Rest() const;

 private:
  std::optional<char32_t> PeekUnit();
  void AppendCharacter(char32_t unit, std::string& line);

  ByteReader buffered_from_;
  std::string buffer_;
  size_t used_ = 0;
  size_t unit_bytes_ = 1;
  bool big_endian_ = false;
  uint64_t line_number_ = 0;
};

}  // namespace fleetlio::recording
