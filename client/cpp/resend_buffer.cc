#include "client/cpp/resend_buffer.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace fleetlio::client {

void ResendBuffer::Add(v1::TrackRequest input) {
  input.set_sequence(end());
  const uint64_t bytes = input.ByteSizeLong();
  inputs_.push_back({std::move(input), bytes});
  bytes_ += bytes;
  unsent_bytes_ += bytes;
}

void ResendBuffer::AddLive(v1::TrackRequest input, bool may_forget) {
  while (full() && may_forget && first_ < next_to_send_) Release(first_);
  while (full() && next_to_drop_ < end()) DropIfCloud(next_to_drop_++);
  const bool fits = !full();
  Add(std::move(input));
  if (!fits) DropIfCloud(next_to_drop_++);
}

v1::TrackRequest* ResendBuffer::TakeUnsent() {
  if (next_to_send_ == end()) return nullptr;
  Kept& input = at(next_to_send_++);
  next_to_drop_ = std::max(next_to_drop_, next_to_send_);
  unsent_bytes_ -= input.bytes;
  return &input.request;
}

void ResendBuffer::Release(uint64_t sequence) {
  for (; first_ <= sequence && first_ < next_to_send_; ++first_) {
    bytes_ -= inputs_.front().bytes;
    inputs_.pop_front();
  }
}

absl::Status ResendBuffer::Rewind(uint64_t next_sequence) {
  if (next_sequence < first_ || next_sequence > end()) {
    return absl::DataLossError(
        fmt::format("The track cannot be resumed: the server needs input {} next, but this client has {} to {}. A live "
                    "track forgets inputs when its buffer fills while the server's store is failing.",
                    next_sequence, first_, end() - 1));
  }
  next_to_send_ = next_sequence;
  next_to_drop_ = std::max(next_to_drop_, next_to_send_);
  Release(next_sequence - 1);
  unsent_bytes_ = bytes_;
  return absl::OkStatus();
}

void ResendBuffer::Replace(const v1::DroppedCloud& dropped) {
  const uint64_t sequence = dropped.input_sequence();
  if (sequence >= first_ && sequence < end()) DropIfCloud(sequence);
}

void ResendBuffer::DropIfCloud(uint64_t sequence) {
  Kept& input = at(sequence);
  if (!input.request.has_cloud()) return;
  const int64_t time_ns = input.request.cloud().time_ns();
  v1::DroppedCloud& dropped = *input.request.mutable_dropped_cloud();
  dropped.set_input_sequence(sequence);
  dropped.set_time_ns(time_ns);
  const uint64_t before = std::exchange(input.bytes, input.request.ByteSizeLong());
  bytes_ = bytes_ - before + input.bytes;
  if (sequence >= next_to_send_) unsent_bytes_ = unsent_bytes_ - before + input.bytes;
}

}  // namespace fleetlio::client
