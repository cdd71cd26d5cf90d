#pragma once

#include <cstdint>
#include <deque>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "client/recording/text/cells.h"
#include "client/recording/text/numbers.h"
#include "client/recording/text/text_reader.h"

namespace fleetlio::recording {

// A column is titled by one of the `stems`, with the `axis` before or after it. The first stem is used in messages.
struct Column {
  std::string_view stems;  // Separated by spaces, the likeliest first. "-" stands for the axis alone.
  std::string_view axis;
};

struct TableFormat {
  std::span<const Column> columns;  // Those after the time, in their order in a file without a header.
  double max_step_s = 0;            // The longest credible time between rows, which tells the time's unit.
  bool fractions_are_seconds = false;
};

struct TimedRow {
  uint64_t line = 0;
  int64_t time_ns = 0;
  std::vector<double> values;  // In the order of the format's columns.
};

// Streams a table of times and numbers as people save it: with any separator, titles, comments and empty rows, and
// with a header that may order the columns as it likes. Throws an Error that names the file and line.
class TimeTable {
 public:
  TimeTable(const std::filesystem::path& path, const TableFormat& format);

  // After an Error, it goes on with the next row.
  std::optional<TimedRow> Next();

  bool has_header() const { return !titles_.empty(); }
  // As the header gives it, if it does.
  std::string_view UnitOf(size_t column) const;

 private:
  struct Row {
    uint64_t line = 0;
    Cells cells;
  };

  std::optional<Row> ReadRow();
  void ChooseColumns(const std::vector<Cells>& preamble, std::span<const Column> columns);
  void ChooseTimeUnit(const TableFormat& format);
  TimedRow Parse(const Row& row) const;

  std::string name_;
  TextReader text_;
  std::deque<Row> ahead_;  // The first rows, from which the columns and the time's unit are judged.
  std::vector<ColumnTitle> titles_;
  std::vector<size_t> places_;  // Of the time, then of each column.
  size_t width_ = 0;
  int64_t unit_ns_ = 1;
  bool has_nanoseconds_column_ = false;  // Next to one of whole seconds.
  bool has_decimal_points_ = false;
};

}  // namespace fleetlio::recording
