#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

namespace fleetlio::client {

// Tells a dead link from a slow one. A ping waits behind the clouds that were sent before it, so it is given the time
// that those need at the rate which the ping before it proved. gRPC's own keepalive has a fixed timeout.
class Liveness {
 public:
  using Time = std::chrono::steady_clock::time_point;
  using Seconds = std::chrono::duration<double>;

  explicit Liveness(Time now) : heard_(now), answered_(now), unproved_since_(now) {}

  void BeganWriting(uint64_t bytes, Time now);
  // The socket has taken it all.
  void FinishedWriting() { written_bytes_ = begun_bytes_; }
  // Anything from the server.
  void Heard(Time now) { heard_ = now; }

  bool IsPingDue(Time now) const;
  void Pinged(Time now);
  void Answered(Time now);

  bool IsDead(Time now) const;
  Seconds Silence(Time now) const { return now - heard_; }

 private:
  // 256 kbit/s. No link is taken to be slower.
  static constexpr double kLeastBytesPerS = 32'000;

  struct Ping {
    Time sent;
    Seconds patience;
    uint64_t written_bytes;
    Time rest_since;  // No later byte had set out before this.
  };

  Time heard_;
  Time answered_;
  Time unproved_since_;
  Time write_began_;
  std::optional<Ping> ping_;
  uint64_t begun_bytes_ = 0;
  uint64_t written_bytes_ = 0;
  uint64_t arrived_bytes_ = 0;
  double bytes_per_s_ = kLeastBytesPerS;
};

}  // namespace fleetlio::client
