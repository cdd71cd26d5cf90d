#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace fleetlio::recording {

struct Cells {
  std::vector<std::string> values;  // Trimmed and unquoted, without the empty ones at the end.
  bool spaced = false;              // Separated by spaces, so that an empty cell cannot show.
};

// Splits a row at its own separator: semicolons, bars, tabs, commas or spaces.
Cells SplitCells(std::string_view line);

// A column's title in lower case, without punctuation: "Gyro X [deg/s]" and "gyro_x_deg_s" both give gyrox, degs.
struct ColumnTitle {
  std::string name;
  std::string unit;
};

ColumnTitle ParseColumnTitle(std::string_view title);

}  // namespace fleetlio::recording
