#include "client/cpp/liveness.h"

#include <algorithm>

namespace fleetlio::client {
namespace {

constexpr Liveness::Seconds kPingInterval{1};
constexpr Liveness::Seconds kPingTimeout{3};
// A smaller burst may pass a slow link at once, and so says nothing about its rate.
constexpr double kTellingBytes = 512 << 10;

}  // namespace

void Liveness::BeganWriting(uint64_t bytes, Time now) {
  begun_bytes_ += bytes;
  write_began_ = now;
}

bool Liveness::IsPingDue(Time now) const {
  const double burst_bytes = std::max(kTellingBytes, bytes_per_s_ * kPingInterval.count());
  return !ping_ &&
         (now - answered_ >= kPingInterval || static_cast<double>(written_bytes_ - arrived_bytes_) >= burst_bytes);
}

void Liveness::Pinged(Time now) {
  const Seconds queue(static_cast<double>(begun_bytes_ - arrived_bytes_) / bytes_per_s_);
  ping_ = {now, kPingTimeout + queue, written_bytes_, begun_bytes_ > written_bytes_ ? write_began_ : now};
}

void Liveness::Answered(Time now) {
  const auto proved_bytes = static_cast<double>(ping_->written_bytes - arrived_bytes_);
  bytes_per_s_ = std::max(kLeastBytesPerS, proved_bytes / Seconds(now - unproved_since_).count());
  unproved_since_ = ping_->rest_since;
  arrived_bytes_ = ping_->written_bytes;
  heard_ = answered_ = now;
  ping_.reset();
}

bool Liveness::IsDead(Time now) const { return ping_ && now - std::max(ping_->sent, heard_) > ping_->patience; }

}  // namespace fleetlio::client
