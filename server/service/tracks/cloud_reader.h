#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "proto/cpp/cloud_decoder.h"
#include "server/base/diagnostics.h"
#include "server/base/options.h"
#include "server/sweep/sweep.h"
#include "server/tracker/input.h"

namespace fleetlio {

// Turns one track's wire clouds into sweeps, and reports what the decoder found, assumed and dropped.
class CloudReader {
 public:
  explicit CloudReader(DiagnosticLog& log) : log_(log) {}

  // The `cloud.*` options, bound to this reader.
  OptionTable Options();

  // Fills `sweep`, reusing its memory. The hints last until the next call, and while `cloud` does. Without them the
  // cloud could not be read, and the log says why.
  std::optional<CloudHints> Read(const v1::Cloud& cloud, const codec::ScatteredBytes& data, Sweep& sweep);

  void Serialize(Archive& archive) {
    archive(has_read_one_, unreadable_clouds_, checked_lidar_, last_stamp_ns_, odd_spans_in_a_row_);
  }

 private:
  void ReportDropped(const codec::CloudReport& report);
  void ReportTime(const codec::PointTimeReport& time);
  void CheckSpan(const v1::Cloud& cloud, const Sweep& sweep);

  DiagnosticLog& log_;
  codec::TimeOverrides overrides_;
  std::vector<std::string_view> field_names_;
  bool has_read_one_ = false;
  int unreadable_clouds_ = 0;

  // Of the first LiDAR that gave point times.
  std::optional<std::string> checked_lidar_;
  Nanoseconds last_stamp_ns_ = 0;
  int odd_spans_in_a_row_ = 0;
};

}  // namespace fleetlio
