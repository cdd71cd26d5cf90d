#include "server/service/tracks/track_protocol.h"

#include <fmt/core.h>

#include <random>
#include <utility>

#include "server/base/text.h"
#include "server/service/insight/log.h"
#include "server/service/insight/wire_text.h"
#include "server/service/tracks/open_track.h"

namespace fleetlio {
namespace {

constexpr size_t kMaxTrackIdBytes = 128;

absl::Status NotStarted() { return absl::InvalidArgumentError("A track must begin with a start message."); }

std::string MakeUpTrackId() {
  std::random_device random;
  return fmt::format("track-{:08x}{:08x}", random(), random());
}

}  // namespace

TrackProtocol::TrackProtocol(const TrackResources& resources, ResponseSink emit)
    : resources_(resources), emit_(std::move(emit)) {}

TrackProtocol::~TrackProtocol() = default;

absl::Status TrackProtocol::Receive(const codec::ScatteredBytes& request) {
  if (absl::Status status = Parse(request); !status.ok()) return status;
  const v1::TrackRequest& parsed = parser_.request();
  if (parsed.has_start()) return Start(parsed.start());
  return track_ ? Accept(parsed) : NotStarted();
}

absl::Status TrackProtocol::Finish() {
  if (!track_) return NotStarted();
  track_->Finish();
  return absl::OkStatus();
}

void TrackProtocol::End(const absl::Status& outcome) {
  if (track_) track_->Close(outcome);
  // A client's mistake is the client's news; only a fault of the server's own is the operator's.
  Log(absl::IsInternal(outcome) ? LogLevel::kWarning : LogLevel::kInfo,
      fmt::format("Track {} ended after {} inputs: {}", Quoted(track_id_), next_sequence_ - 1,
                  WireText(std::string_view(outcome.ToString()))));
}

absl::Status TrackProtocol::Parse(const codec::ScatteredBytes& request) {
  const CpuScope scope({&meter_, Stage::kDecode});
  return parser_.Parse(request);
}

absl::Status TrackProtocol::Start(const v1::StartTrack& start) {
  if (track_) return absl::InvalidArgumentError("The track has already started; only its first message may start it.");
  if (start.track_id().size() > kMaxTrackIdBytes) {
    return absl::InvalidArgumentError(
        fmt::format("The track id has {} bytes; the limit is {}.", start.track_id().size(), kMaxTrackIdBytes));
  }
  track_id_ = start.track_id().empty() ? MakeUpTrackId() : start.track_id();
  auto track = std::make_unique<OpenTrack>(resources_, meter_, emit_);
  const absl::StatusOr<v1::TrackStarted> confirmation = track->Start(track_id_, start);
  if (!confirmation.ok()) return confirmation.status();
  track_ = std::move(track);

  v1::TrackResponse response;
  v1::TrackStarted& started = *response.mutable_started() = *confirmation;
  started.set_next_sequence(next_sequence_);
  emit_(response);
  track_->EmitNews();
  Log(LogLevel::kInfo,
      fmt::format("Track {} started: {} on {}.", Quoted(track_id_), started.estimator(), started.map_plugin()));
  return absl::OkStatus();
}

absl::Status TrackProtocol::Accept(const v1::TrackRequest& input) {
  const uint64_t sequence = input.sequence() == 0 ? next_sequence_ : input.sequence();
  if (sequence < next_sequence_) return absl::OkStatus();
  if (sequence > next_sequence_) {
    return absl::InvalidArgumentError(fmt::format("Input {} came where {} was expected.", sequence, next_sequence_));
  }
  ++next_sequence_;
  return track_->Add(input, parser_.cloud_data());
}

}  // namespace fleetlio
