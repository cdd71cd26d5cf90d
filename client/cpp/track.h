#pragma once

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <stop_token>

#include "client/cpp/link_event.h"
#include "fleetlio/v1/tracking.pb.h"

namespace fleetlio::client {

class Connection;
class TrackRun;

// Gets every output between `started` and `summary`, once and in order, on a thread that the track owns. While it runs
// nothing is read or sent, so it must not wait for the sending thread. Of the track's methods it may call only
// `Cancel`. If it throws, the track ends with ABORTED.
using OutputHandler = std::function<void(const v1::TrackResponse&)>;

struct TrackOptions {
  // Survive broken links and restarted servers. The library sets the start's `run_id`, `resume` and
  // `resend_buffer_bytes`. Without it nothing is kept once it is sent, and the server writes no checkpoints.
  bool resumable = true;
  // How long to keep calling after a break.
  std::chrono::milliseconds reconnect_for{60'000};
  // The most input to keep, which one input may overshoot.
  uint64_t resend_buffer_bytes = uint64_t{256} << 20;
  // Hears of reconnects and of the store's troubles, under the same rules as the output handler.
  LinkHandler on_link;
  // Does what `Track::Cancel` does, and also while `StartTrack` is still waiting.
  std::stop_token cancel;
};

// One robot's run. One thread sends and finishes; outputs are received all the while. Destroying a track that has not
// been finished cancels it.
class Track {
 public:
  Track(const Track&) = delete;
  Track& operator=(const Track&) = delete;
  ~Track();

  // The server's first confirmation: the track's id, estimator and map plugin.
  const v1::TrackStarted& started() const;

  // These block while the server is behind or the buffer is full, unless the track is `live`: that drops old clouds
  // instead. Once the track has ended they return the reason. Move a cloud in, to spare a copy of its bytes.
  absl::Status Send(v1::ImuBatch imu);
  absl::Status Send(v1::Cloud cloud);
  absl::Status Send(v1::PoseHint hint);

  // Ends the input and waits until the server has worked it off. The handlers are not called after this returns.
  absl::StatusOr<v1::TrackSummary> Finish();

  // Ends the track at once, dropping what is on its way: `Send` and `Finish` return CANCELLED. Safe from any thread.
  void Cancel();

  // The size of the requests sent so far, repeats included, without the transport's framing. Safe from any thread.
  uint64_t bytes_sent() const;

 private:
  friend class Client;

  static absl::StatusOr<std::unique_ptr<Track>> Start(std::shared_ptr<const Connection> connection,
                                                      const v1::StartTrack& start, OutputHandler on_output,
                                                      TrackOptions options);
  explicit Track(std::unique_ptr<TrackRun> run);

  std::unique_ptr<TrackRun> run_;
};

}  // namespace fleetlio::client
