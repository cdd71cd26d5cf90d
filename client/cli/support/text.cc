#include "client/cli/support/text.h"

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "client/cli/support/failure.h"
#include "client/recording/text/strings.h"

namespace fleetlio::cli {
namespace {

// The bytes of the first character, or 0 if it is malformed or not harmless.
size_t HarmlessLength(std::string_view text) {
  const auto [code, length] = recording::FirstCharacter(text);
  const bool reorders = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
  return recording::IsControl(code) || reorders ? 0 : length;
}

}  // namespace

std::string Printable(std::string_view text) {
  std::string printable;
  while (!text.empty()) {
    const size_t length = HarmlessLength(text);
    if (length == 0) printable += fmt::format("\\x{:02x}", static_cast<unsigned char>(text.front()));
    printable += text.substr(0, length);
    text.remove_prefix(std::max<size_t>(length, 1));
  }
  return printable;
}

std::string CheckedText(std::string_view what, const std::string& text) {
  if (Printable(text) != text) throw Refusal(fmt::format("{} '{}' is not plain UTF-8 text.", what, text));
  return std::string(absl::StripAsciiWhitespace(text));
}

std::string CheckedMapName(const std::string& name) {
  std::string checked = CheckedText("The map's name", name);
  if (checked.empty()) throw Refusal("The map's name is empty.");
  return checked;
}

std::string FormatStamp(int64_t time_ns) {
  const uint64_t magnitude = time_ns < 0 ? -static_cast<uint64_t>(time_ns) : static_cast<uint64_t>(time_ns);
  return fmt::format("{}{}.{:09}", time_ns < 0 ? "-" : "", magnitude / 1'000'000'000, magnitude % 1'000'000'000);
}

std::string EnumWord(std::string_view name, std::string_view prefix) {
  const size_t found = name.rfind(prefix);
  std::string word(found == std::string_view::npos ? name : name.substr(found + prefix.size()));
  for (char& letter : word) letter = static_cast<char>(std::tolower(letter));
  return word;
}

std::string FormatTable(const std::vector<std::vector<std::string>>& rows) {
  std::vector<size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], Printable(row[i]).size());
  }
  std::string table;
  for (const auto& row : rows) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) line += fmt::format("  {:{}}", Printable(row[i]), widths[i]);
    table += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
  }
  return table;
}

}  // namespace fleetlio::cli
