#pragma once

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include <cstdint>
#include <functional>
#include <memory>

#include "fleetlio/v1/tracking.pb.h"

namespace fleetlio::client {

struct Connection;

// Gets every output between `started` and `summary`, in order, on a thread that the track owns. While it runs nothing
// more is read, which in time slows the server and then `Send`, so it must not wait for the sending thread. Of the
// track's methods it may call only `Cancel`. If it throws, the track ends with that error.
using OutputHandler = std::function<void(const v1::TrackResponse&)>;

// One robot's run. One thread sends and finishes; outputs are received all the while. Destroying a track that has not
// been finished cancels it.
class Track {
 public:
  Track(const Track&) = delete;
  Track& operator=(const Track&) = delete;
  ~Track();

  // The server's confirmation: the track's id, estimator and map plugin.
  const v1::TrackStarted& started() const;

  // These block while the server is behind. Once the track has ended they return the reason. Move a cloud in, to
  // spare a copy of its bytes.
  absl::Status Send(v1::ImuBatch imu);
  absl::Status Send(v1::Cloud cloud);
  absl::Status Send(v1::PoseHint hint);

  // Ends the input and waits until the server has worked it off. The handler is not called after this returns.
  absl::StatusOr<v1::TrackSummary> Finish();

  // Ends the track at once, dropping what is on its way: `Send` and `Finish` return CANCELLED. Safe from any thread.
  void Cancel();

  // The size of the requests sent so far, without the transport's framing. Safe from any thread.
  uint64_t bytes_sent() const;

 private:
  friend class Client;
  class Stream;

  static absl::StatusOr<std::unique_ptr<Track>> Start(std::shared_ptr<const Connection> connection,
                                                      const v1::StartTrack& start, OutputHandler on_output);
  explicit Track(std::unique_ptr<Stream> stream);

  std::unique_ptr<Stream> stream_;
};

}  // namespace fleetlio::client
