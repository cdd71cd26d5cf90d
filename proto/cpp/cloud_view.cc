#include "proto/cpp/cloud_view.h"

#include <absl/strings/match.h>
#include <fmt/core.h>

#include <algorithm>
#include <bit>

namespace fleetlio::codec {
namespace {

absl::Status CheckLimit(size_t amount, size_t limit, std::string_view what) {
  if (amount <= limit) return absl::OkStatus();
  return absl::ResourceExhaustedError(fmt::format("The cloud has {} {}; the limit is {}.", amount, what, limit));
}

}  // namespace

CloudView::CloudView(const v1::RawCloud& raw, const ScatteredBytes& data)
    : raw_(&raw), data_(&data), size_(size_t{raw.width()} * std::max(raw.height(), 1U)) {}

absl::StatusOr<CloudView> CloudView::Check(const v1::RawCloud& raw, const ScatteredBytes& data) {
  CloudView view(raw, data);
  if (view.size_ == 0) return view;
  absl::Status status = CheckLimit(view.size_, kMaxCloudPoints, "points");
  status.Update(CheckLimit(raw.fields_size(), kMaxCloudFields, "fields"));
  status.Update(CheckLimit(raw.point_step(), kMaxPointBytes, "bytes in a point"));
  if (status.ok()) status = view.CheckFields();
  if (status.ok()) status = view.CheckRows();
  if (!status.ok()) return status;
  return view;
}

absl::Status CloudView::CheckFields() {
  for (const v1::PointField& field : raw_->fields()) {
    const size_t end = field.offset() + SizeOf(field.type()) * std::max(field.count(), 1U);
    if (end > raw_->point_step()) {
      return absl::InvalidArgumentError(
          fmt::format("The field '{}' ends at byte {} and so overruns a point of {} bytes (point_step).", field.name(),
                      end, raw_->point_step()));
    }
  }
  constexpr std::array<std::string_view, 3> kAxes = {"x", "y", "z"};
  for (size_t axis = 0; axis < kAxes.size(); ++axis) {
    const v1::PointField* field = Find({kAxes[axis]});
    if (field == nullptr) {
      return absl::InvalidArgumentError(
          fmt::format("The cloud has no field '{}' of a known type. Its fields are: {}.", kAxes[axis], FieldNames()));
    }
    position_[axis] = ColumnOf(*field);
  }
  return absl::OkStatus();
}

absl::Status CloudView::CheckRows() {
  const size_t rows = size_ / raw_->width();
  const size_t row_bytes = size_t{raw_->width()} * raw_->point_step();
  // Drivers get row_step wrong, so it counts only where the size leaves room for padding.
  const bool padded = rows > 1 && raw_->row_step() > row_bytes && data_->size() != rows * row_bytes;
  row_points_ = padded ? raw_->width() : size_;
  row_step_ = padded ? raw_->row_step() : row_bytes;
  const size_t needed = (rows - 1) * row_step_ + row_bytes;
  if (needed <= data_->size()) return absl::OkStatus();
  return absl::InvalidArgumentError(
      fmt::format("The points overrun the data: {} x {} points of {} bytes need {} bytes, but the cloud has {}.",
                  raw_->width(), rows, raw_->point_step(), needed, data_->size()));
}

const v1::PointField* CloudView::Find(std::initializer_list<std::string_view> names) const {
  for (const std::string_view name : names) {
    for (const v1::PointField& field : raw_->fields()) {
      if (field.name().size() == name.size() && absl::EqualsIgnoreCase(field.name(), {name.data(), name.size()}) &&
          SizeOf(field.type()) != 0) {
        return &field;
      }
    }
  }
  return nullptr;
}

Column CloudView::ColumnOf(const v1::PointField& field) const {
  return {field.offset(), field.type(), raw_->big_endian() != (std::endian::native == std::endian::big)};
}

std::string CloudView::FieldNames() const {
  std::string names;
  for (const v1::PointField& field : raw_->fields()) names += (names.empty() ? "" : ", ") + field.name();
  return names.empty() ? "none" : names;
}

PointRun CloudView::RunAt(size_t index, size_t max_count, PointBuffer& buffer) const {
  const size_t step = raw_->point_step();
  const size_t in_row = index % row_points_;
  const size_t offset = index / row_points_ * row_step_ + in_row * step;
  const std::string_view piece = data_->ContiguousFrom(offset);
  if (piece.size() >= step) {
    return {&piece.front(), step, std::min({max_count, row_points_ - in_row, piece.size() / step})};
  }
  data_->CopyTo(buffer.data(), offset, step);
  return {buffer.data(), step, 1};
}

}  // namespace fleetlio::codec
