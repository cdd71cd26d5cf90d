#pragma once

#include <absl/status/status.h>

#include <cstdint>
#include <deque>

#include "fleetlio/v1/tracking.pb.h"

namespace fleetlio::client {

// A run's numbered inputs, from when they are given until they are durable. See docs/reliability.md.
class ResendBuffer {
 public:
  explicit ResendBuffer(uint64_t capacity_bytes) : capacity_bytes_(capacity_bytes) {}

  // Gives the input the next number, and keeps it even if the buffer is full.
  void Add(v1::TrackRequest input);
  // The same for a live track, which makes room by dropping clouds that were never sent, this one at the last. With
  // `may_forget` it first gives up inputs that the present call has sent.
  void AddLive(v1::TrackRequest input, bool may_forget);

  // The next input for the present call, which counts as sent from now on. Null if there is none.
  v1::TrackRequest* TakeUnsent();
  // Lets go of the inputs up to this one, as far as the present call has sent them.
  void Release(uint64_t sequence);
  // A new call goes on from this input. Fails if that is not kept.
  absl::Status Rewind(uint64_t next_sequence);
  // The server has left this cloud out, and must do so again after a resume.
  void Replace(const v1::DroppedCloud& dropped);

  bool full() const { return bytes_ >= capacity_bytes_; }
  uint64_t bytes() const { return bytes_; }
  uint64_t unsent_bytes() const { return unsent_bytes_; }

 private:
  struct Kept {
    v1::TrackRequest request;
    uint64_t bytes = 0;
  };

  uint64_t end() const { return first_ + inputs_.size(); }
  Kept& at(uint64_t sequence) { return inputs_[sequence - first_]; }
  void DropIfCloud(uint64_t sequence);

  uint64_t capacity_bytes_;
  std::deque<Kept> inputs_;
  uint64_t bytes_ = 0;
  uint64_t unsent_bytes_ = 0;
  uint64_t first_ = 1;
  uint64_t next_to_send_ = 1;
  uint64_t next_to_drop_ = 1;  // Each input before it has been sent by some call, or is not a cloud.
};

}  // namespace fleetlio::client
