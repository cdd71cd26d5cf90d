#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <string>
#include <string_view>

#include "fleetlio/v1/tracking.pb.h"

namespace fleetlio {

// Takes one serialised `TrackResponse`.
using ResponseSink = std::function<void(std::string_view)>;

// The outputs that a run has numbered, and the newest of them, which its client may not have.
struct KeptOutputs {
  uint64_t last = 0;
  std::deque<std::string> newest;
};

// Gives a client each output of its run once. A checkpoint may be ahead of what the client has received, and then the
// kept outputs make up the difference; or behind it, and then what comes out a second time is held back.
class Outbox {
 public:
  // Only a run that can be resumed needs to keep anything. Throws StatusError if what follows `received` is gone.
  Outbox(const ResponseSink& sink, bool keeps, KeptOutputs kept, uint64_t received);

  // Sends the confirmation, and then what the client has missed.
  void Begin(const v1::TrackStarted& started);
  void Send(v1::TrackResponse& output);
  // For what concerns this call alone.
  void SendUnnumbered(const v1::TrackResponse& output) const { sink_(output.SerializeAsString()); }
  // Nothing is numbered after this, and it is not kept.
  void SendLast(const v1::TrackSummary& summary) const;
  void Confirm(uint64_t received);

  // Whether the client has seen what comes next, which must therefore come out as it did before.
  bool is_repeating() const { return kept_.last < received_at_start_; }
  const KeptOutputs& kept() const { return kept_; }

 private:
  uint64_t first_kept() const { return kept_.last + 1 - kept_.newest.size(); }
  void DropOldest();

  const ResponseSink& sink_;
  const bool keeps_;
  const uint64_t received_at_start_;
  KeptOutputs kept_;
  size_t kept_bytes_ = 0;
};

}  // namespace fleetlio
