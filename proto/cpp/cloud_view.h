#pragma once

#include <absl/status/statusor.h>

#include <array>
#include <initializer_list>
#include <string>
#include <string_view>

#include "fleetlio/v1/sensors.pb.h"
#include "proto/cpp/column.h"
#include "proto/cpp/limits.h"
#include "proto/cpp/scattered_bytes.h"

namespace fleetlio::codec {

// A raw cloud whose layout has been checked against its bytes, so that every point and field can be read.
class CloudView {
 public:
  using PointBuffer = std::array<char, kMaxPointBytes>;

  // `raw` and `data` must outlive the view.
  static absl::StatusOr<CloudView> Check(const v1::RawCloud& raw, const ScatteredBytes& data);

  size_t size() const { return size_; }
  const std::array<Column, 3>& position() const { return position_; }

  // The first of the names that a field of a known type has, in any letter case; null if none.
  const v1::PointField* Find(std::initializer_list<std::string_view> names) const;
  Column ColumnOf(const v1::PointField& field) const;
  // For messages.
  std::string FieldNames() const;

  // Between 1 and `max_count` points from `index` on. One that straddles two pieces is put together in `buffer`.
  PointRun RunAt(size_t index, size_t max_count, PointBuffer& buffer) const;

 private:
  CloudView(const v1::RawCloud& raw, const ScatteredBytes& data);

  absl::Status CheckFields();
  absl::Status CheckRows();

  const v1::RawCloud* raw_;
  const ScatteredBytes* data_;
  size_t size_;
  size_t row_points_ = 0;
  size_t row_step_ = 0;
  std::array<Column, 3> position_;
};

}  // namespace fleetlio::codec
