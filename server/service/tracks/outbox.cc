#include "server/service/tracks/outbox.h"

#include <fmt/core.h>

#include <utility>

#include "server/store/status_error.h"

namespace fleetlio {
namespace {

// Far more than the queues and windows between the two ends can hold, so what is dropped for room has been received.
constexpr size_t kMaxKeptOutputBytes = size_t{64} << 20;

}  // namespace

Outbox::Outbox(const ResponseSink& sink, bool keeps, KeptOutputs kept, uint64_t received)
    : sink_(sink), keeps_(keeps), received_at_start_(received), kept_(std::move(kept)) {
  if (received < first_kept() - 1) {
    throw StatusError(absl::StatusCode::kOutOfRange,
                      fmt::format("The client has the outputs up to {}, but those before {} are no longer kept.",
                                  received, first_kept()));
  }
  for (const std::string& output : kept_.newest) kept_bytes_ += output.size();
  Confirm(received);
}

void Outbox::Begin(const v1::TrackStarted& started) {
  v1::TrackResponse response;
  *response.mutable_started() = started;
  SendUnnumbered(response);
  for (const std::string& output : kept_.newest) sink_(output);
}

void Outbox::Send(v1::TrackResponse& output) {
  output.set_sequence(++kept_.last);
  if (kept_.last <= received_at_start_) return;
  std::string bytes = output.SerializeAsString();
  sink_(bytes);
  if (!keeps_) return;
  kept_bytes_ += bytes.size();
  kept_.newest.push_back(std::move(bytes));
  while (kept_bytes_ > kMaxKeptOutputBytes) DropOldest();
}

void Outbox::SendLast(const v1::TrackSummary& summary) const {
  v1::TrackResponse response;
  response.set_sequence(kept_.last + 1);
  *response.mutable_summary() = summary;
  sink_(response.SerializeAsString());
}

void Outbox::Confirm(uint64_t received) {
  while (!kept_.newest.empty() && first_kept() <= received) DropOldest();
}

void Outbox::DropOldest() {
  kept_bytes_ -= kept_.newest.front().size();
  kept_.newest.pop_front();
}

}  // namespace fleetlio
