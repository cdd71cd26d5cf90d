#include "client/recording/text/cells.h"

#include <algorithm>

#include "client/recording/text/numbers.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {
namespace {

// "1,5 2,5" has decimal commas, but "1, 5", "1,5,2" and "x [m],y [m]" are separated by them.
bool CommasSeparate(std::string_view line) {
  const std::vector<std::string_view> words = SplitWords(line);
  return words.size() == 1 || std::ranges::any_of(words, [](std::string_view word) {
           if (word.size() > 2 && word.starts_with('"') && word.ends_with('"')) return false;
           const size_t comma = word.find(',');
           return comma != std::string_view::npos && (comma == 0 || comma + 1 == word.size() || !ParseNumber(word));
         });
}

char SeparatorOf(std::string_view line) {
  for (const char separator : {';', '|'}) {
    if (line.find(separator) != std::string_view::npos) return separator;
  }
  const bool has_tabs = Trim(line).find('\t') != std::string_view::npos;
  const bool has_commas = line.find(',') != std::string_view::npos;
  if (has_commas && CommasSeparate(line) && (!has_tabs || line.find(",\t") != std::string_view::npos)) return ',';
  // Numbers may be lined up with any mix of tabs and spaces, but titles may have spaces in them.
  const std::vector<std::string_view> words = SplitWords(line);
  const bool only_numbers =
      std::ranges::all_of(words, [](std::string_view word) { return ParseNumber(word).has_value(); });
  const bool has_spaces = Trim(line).find(' ') != std::string_view::npos;
  return has_tabs && !(only_numbers && has_spaces) ? '\t' : ' ';
}

// In a spaced row, a unit belongs to the title before it, and a time of day to the date.
bool ContinuesCell(std::string_view cell, std::string_view word) {
  const bool time_after_date = cell.size() == 10 && IsDigit(cell[0]) && word.size() > 2 && word[2] == ':';
  return time_after_date || word.starts_with('[') || word.starts_with('(');
}

bool IsUnitWord(std::string_view word) {
  static const std::vector<std::string_view> kUnits = SplitWords(
      "s sec secs seconds ms us ns nsec nsecs nanosec m s2 2 ms2 mss mps2 g mg rad rads radps mrad deg degs dps mdps");
  return std::ranges::count(kUnits, word) > 0;
}

std::string LettersAndDigits(std::string_view text, std::string_view filler) {
  std::string kept;
  for (const char c : Lower(text)) kept += IsDigit(c) || (c >= 'a' && c <= 'z') ? std::string_view(&c, 1) : filler;
  return kept;
}

// In the Western code pages a `sign` is the last of its bytes in UTF-8. In UTF-8 that byte also ends other letters.
bool HasSign(std::string_view title, std::string_view sign, std::string_view lookalike) {
  const auto has = [&](auto part) { return title.find(part) != std::string_view::npos; };
  return IsUtf8(title) ? has(sign) || has(lookalike) : has(sign.back());
}

}  // namespace

Cells SplitCells(std::string_view line) {
  const char separator = SeparatorOf(line);
  Cells cells{.spaced = separator == ' '};
  std::string cell;
  const auto finish_cell = [&] {
    const std::string_view text = Trim(cell);
    if (cells.spaced && !cells.values.empty() && ContinuesCell(cells.values.back(), text)) {
      cells.values.back().append(" ").append(text);
    } else if (!cells.spaced || !text.empty()) {
      cells.values.emplace_back(text);
    }
    cell.clear();
  };
  bool quoted = false;
  for (const char c : line) {
    if (c == '"') {
      quoted = !quoted;
    } else if (!quoted && (c == separator || (cells.spaced && c == '\t'))) {
      finish_cell();
    } else {
      cell += c;
    }
  }
  finish_cell();
  while (!cells.values.empty() && cells.values.back().empty()) cells.values.pop_back();
  return cells;
}

ColumnTitle ParseColumnTitle(std::string_view title) {
  const size_t bracket = std::min(title.find_first_of("[("), title.size());
  ColumnTitle parsed{.unit = LettersAndDigits(title.substr(bracket), "")};
  if (HasSign(title, "\u00B0", "\u00BA")) parsed.unit.insert(0, "deg");
  if (HasSign(title, "\u00B5", "\u03BC")) parsed.unit.insert(0, "u");

  const std::string spaced = LettersAndDigits(title.substr(0, bracket), " ");
  std::vector<std::string_view> words = SplitWords(spaced);
  for (; words.size() > 1 && IsUnitWord(words.back()); words.pop_back()) parsed.unit.insert(0, words.back());
  for (const std::string_view word : words) {
    if (word != "field" && word != "imu") parsed.name += word;
  }
  return parsed;
}

}  // namespace fleetlio::recording
