#include "client/recording/text/time_table.h"

#include <algorithm>
#include <cmath>

#include "client/recording/io/fail.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {
namespace {

constexpr size_t kRowsAhead = 100;
constexpr size_t kMaxTitleRows = 1000;
constexpr size_t kMaxCells = 1000;

// 'rostopic echo -p' gives both the sensor's stamp and the arrival, which it calls time.
constexpr Column kTimeColumn{"headerstamp timestamp timestamps stamp time times t ts sec secs seconds datetime", ""};

std::optional<int64_t> TimeUnitOf(const ColumnTitle& title) {
  const std::string& unit = title.unit.empty() ? title.name : title.unit;
  if (unit == "s" || unit.starts_with("sec")) return kNanosecondsPerSecond;
  if (unit == "ms" || unit.starts_with("milli")) return 1'000'000;
  if (unit == "us" || unit.starts_with("micro")) return 1'000;
  if (unit == "ns" || unit.starts_with("nsec") || unit.starts_with("nano")) return 1;
  return std::nullopt;
}

std::optional<size_t> FindColumn(const std::vector<ColumnTitle>& titles, const Column& column) {
  for (const std::string_view word : SplitWords(column.stems)) {
    const std::string_view stem = word == "-" ? "" : word;
    for (const std::string& name : {std::string(stem).append(column.axis), std::string(column.axis).append(stem)}) {
      const auto found = std::ranges::find(titles, name, &ColumnTitle::name);
      if (found != titles.end()) return found - titles.begin();
    }
  }
  return std::nullopt;
}

std::string ExpectedHeader(std::span<const Column> columns) {
  std::string header = "time";
  for (const Column& column : columns) {
    const std::string_view stem = SplitWords(column.stems)[0];
    header += fmt::format(" {}{}", stem == "-" ? "" : stem, column.axis);
  }
  return header;
}

bool IsNumeric(std::string_view cell) { return ParseNumber(cell) || ParseTime(cell); }

// Generous, so that a faulty first row is reported and not taken for a title.
bool LooksLikeData(const Cells& cells, size_t columns) {
  const size_t filled = cells.values.size() - std::ranges::count(cells.values, "");
  const size_t numbers = std::ranges::count_if(cells.values, IsNumeric);
  return 2 * numbers > columns && 2 * numbers + (cells.spaced ? 0 : 1) > filled;
}

// A spreadsheet's error values begin like comments, but stand for a number that is missing.
bool IsComment(std::string_view line) {
  constexpr std::string_view kErrors[] = {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"};
  if (std::ranges::any_of(kErrors, [&](std::string_view error) { return line.starts_with(error); })) return false;
  return line.starts_with('#') || line.starts_with('%') || line.starts_with("//");
}

// Without a remark at its end.
Cells CellsOf(std::string_view line) {
  Cells cells = SplitCells(line.substr(0, std::min(line.find(" #"), line.find("\t#"))));
  CheckLimit(cells.values.size(), kMaxCells, "cells in a row");
  return cells;
}

}  // namespace

TimeTable::TimeTable(const std::filesystem::path& path, const TableFormat& format)
    : name_(path), text_(At(name_, [&] { return ByteReader::OpenFile(path); })) {
  At(name_, [&] {
    std::vector<Cells> preamble;
    for (std::string line; ahead_.empty();) {
      if (preamble.size() > kMaxTitleRows || !text_.ReadLine(line)) {
        Fail("found no rows of numbers like '{}'", ExpectedHeader(format.columns));
      }
      const std::string_view text = Trim(line);
      const bool comment = IsComment(text);
      Cells cells = CellsOf(comment ? text.substr(std::min(text.find_first_not_of("#%/ "), text.size())) : line);
      if (!comment && LooksLikeData(cells, format.columns.size() + 1)) {
        ahead_.push_back({text_.line_number(), std::move(cells)});
      } else if (!cells.values.empty()) {
        preamble.push_back(std::move(cells));
      }
    }
    while (ahead_.size() < kRowsAhead) {
      std::optional<Row> row = ReadRow();
      if (!row) break;
      ahead_.push_back(std::move(*row));
    }
    ChooseColumns(preamble, format.columns);
    ChooseTimeUnit(format);
  });
}

std::optional<TimedRow> TimeTable::Next() {
  return At(name_, [&]() -> std::optional<TimedRow> {
    std::optional<Row> row;
    if (ahead_.empty()) {
      row = ReadRow();
    } else {
      row = std::move(ahead_.front());
      ahead_.pop_front();
    }
    if (!row) return std::nullopt;
    return At(fmt::format("line {}", row->line), [&] { return Parse(*row); });
  });
}

std::string_view TimeTable::UnitOf(size_t column) const {
  return has_header() ? titles_[places_[column + 1]].unit : std::string_view();
}

// Passes over comments, and over rows without a number: empty ones, a repeated header, a closing remark.
std::optional<TimeTable::Row> TimeTable::ReadRow() {
  for (std::string line; text_.ReadLine(line);) {
    if (IsComment(Trim(line))) continue;
    Cells cells = CellsOf(line);
    if (std::ranges::any_of(cells.values, IsNumeric)) return Row{text_.line_number(), std::move(cells)};
  }
  return std::nullopt;
}

void TimeTable::ChooseColumns(const std::vector<Cells>& preamble, std::span<const Column> columns) {
  const std::vector<std::string>& first = ahead_[0].cells.values;
  const size_t margin = std::ranges::find_if_not(first, &std::string::empty) - first.begin();
  std::optional<std::string> misplaced;
  for (const Cells& header : preamble) {
    if (header.values.size() < first.size() || (header.spaced && header.values.size() != first.size())) continue;
    std::vector<ColumnTitle> titles(header.values.size());
    std::ranges::transform(header.values, titles.begin(), ParseColumnTitle);
    std::vector<size_t> places;
    for (size_t i = 0; i <= columns.size(); ++i) {
      const std::optional<size_t> place = FindColumn(titles, i == 0 ? kTimeColumn : columns[i - 1]);
      if (!place) continue;
      places.push_back(*place);
      if (*place != margin + i) misplaced = header.values[*place];
    }
    // A first column with an unknown title is the time, if the others have been found.
    if (places.size() == columns.size() && !columns.empty() && !FindColumn(titles, kTimeColumn) &&
        titles.size() == margin + columns.size() + 1 && std::ranges::count(places, margin) == 0) {
      places.insert(places.begin(), margin);
    }
    if (places.size() <= columns.size()) continue;
    titles_ = std::move(titles);
    places_ = std::move(places);
  }
  width_ = has_header() ? titles_.size() : margin + columns.size() + 1;
  if (has_header()) return;
  if (first.size() != width_) {
    Fail("line {} has {} values, and no header says which are '{}'", ahead_[0].line, first.size() - margin,
         ExpectedHeader(columns));
  }
  if (misplaced) Fail("the header has {}, but not all of '{}'", Quoted(*misplaced), ExpectedHeader(columns));
  for (size_t place = margin; place < width_; ++place) places_.push_back(place);
}

void TimeTable::ChooseTimeUnit(const TableFormat& format) {
  const size_t place = places_[0];
  std::vector<RawTime> times;
  for (const Row& row : ahead_) {
    const std::vector<std::string>& cells = row.cells.values;
    has_decimal_points_ |= std::ranges::any_of(
        cells, [](const std::string& cell) { return cell.find('.') != std::string::npos && ParseNumber(cell); });
    if (const auto time = place < cells.size() ? ParseTime(cells[place]) : std::nullopt) times.push_back(*time);
  }
  const bool whole = std::ranges::all_of(times, [](RawTime time) { return time == std::floor(time); });
  std::optional<int64_t> declared = has_header() ? TimeUnitOf(titles_[place]) : std::nullopt;
  has_nanoseconds_column_ =
      whole && declared == kNanosecondsPerSecond && place + 1 < width_ && TimeUnitOf(titles_[place + 1]) == 1;
  if (!declared && !whole && format.fractions_are_seconds) declared = kNanosecondsPerSecond;
  unit_ns_ = has_nanoseconds_column_ ? kNanosecondsPerSecond : InferTimeUnit(times, format.max_step_s, declared);

  const auto repeats = std::ranges::unique(times).size();
  if (!has_nanoseconds_column_ && repeats > 1 && 10 * repeats >= 9 * (times.size() - 1)) {
    Fail(
        "from line {} on, the rows' times hardly differ; if a spreadsheet rounded them, save them with all their "
        "digits",
        ahead_[0].line);
  }
}

TimedRow TimeTable::Parse(const Row& row) const {
  const std::vector<std::string>& cells = row.cells.values;
  const size_t needed = std::max(std::ranges::max(places_), places_[0] + (has_nanoseconds_column_ ? 1 : 0)) + 1;
  if (cells.size() > width_ || cells.size() < (row.cells.spaced ? width_ : needed)) {
    Fail("there are {} values, not {}", cells.size(), width_);
  }
  const auto parse = [&](size_t place, const auto& parser, std::string_view kind) {
    const auto value = parser(cells[place]);
    if (!value) Fail("{} is not a {}", Quoted(cells[place]), kind);
    if (has_decimal_points_ && cells[place].find(',') != std::string::npos) {
      Fail("{} has a comma, but other numbers have a decimal point; write it without", Quoted(cells[place]));
    }
    return *value;
  };
  RawTime time = parse(places_[0], ParseTime, "time");
  if (has_nanoseconds_column_) time += parse(places_[0] + 1, ParseTime, "time") / kNanosecondsPerSecond;
  TimedRow parsed{row.line, ToNanoseconds(time, unit_ns_)};
  for (const size_t place : std::span(places_).subspan(1)) parsed.values.push_back(parse(place, ParseNumber, "number"));
  return parsed;
}

}  // namespace fleetlio::recording
