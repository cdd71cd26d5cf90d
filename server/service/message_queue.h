#pragma once

#include <grpcpp/support/byte_buffer.h>

#include <deque>

#include "server/service/tracks/track_resources.h"

namespace fleetlio {

// Messages on their way in or out. It is full from either limit on, so it holds at most one step's worth more.
class MessageQueue {
 public:
  struct Size {
    size_t bytes;
    size_t messages;
  };

  explicit MessageQueue(Size limit) : limit_(limit) {}

  void set_limit(Size limit) { limit_ = limit; }

  void Push(grpc::ByteBuffer& message) {
    bytes_ += message.Length();
    entries_.emplace_back().message.Swap(&message);
  }

  // Returns when the message was pushed.
  Clock::time_point Pop(grpc::ByteBuffer& message) {
    const Clock::time_point pushed_at = entries_.front().pushed_at;
    message.Swap(&entries_.front().message);
    bytes_ -= message.Length();
    entries_.pop_front();
    return pushed_at;
  }

  bool empty() const { return entries_.empty(); }
  bool full() const { return bytes_ >= limit_.bytes || entries_.size() >= limit_.messages; }

 private:
  struct Entry {
    grpc::ByteBuffer message;
    Clock::time_point pushed_at = Clock::now();
  };

  Size limit_;
  std::deque<Entry> entries_;
  size_t bytes_ = 0;
};

}  // namespace fleetlio
