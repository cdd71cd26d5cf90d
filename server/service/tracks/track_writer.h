#pragma once

#include <absl/status/status.h>

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "server/base/pieces.h"
#include "server/service/tracks/pose_buffer.h"
#include "server/service/tracks/track_resources.h"
#include "server/store/track_store.h"

namespace fleetlio {

// What a track has come to since its last step.
struct TrackStep {
  v1::TrackInfo info;
  std::vector<NumberedPoses> poses;
  std::optional<StateChange> state;  // without one, the checkpoint stays as it is
  bool drops_all_pieces = false;
  uint64_t last_input = 0;
};

// Where a run's writing goes on from.
struct WriterStart {
  Lease lease;
  std::string run;
  std::string sealed_head;
  std::set<uint64_t> pieces;
};

// Compresses and stores one track's steps on the writers' threads, one transaction at a time. A step that cannot be
// stored is merged with the next, so that catching up takes one write however long the store was away.
class TrackWriter : public std::enable_shared_from_this<TrackWriter> {
 public:
  struct Progress {
    uint64_t last_input = 0;
    int64_t last_pose_chunk = 0;
    bool busy = false;
    absl::Status problem;  // of the last write, which is to be tried again
    absl::Status fenced;   // once another writer has the track; nothing is written afterwards
  };

  // `wake` is called after each write, from another thread.
  TrackWriter(const TrackResources& resources, WriterStart start, std::function<void()> wake);

  void Submit(TrackStep step);
  // Tries the failed write again, if that is due.
  void Retry();
  Progress progress();

 private:
  // Needs `mutex_`.
  void Launch();

  // These run on the writers' threads.
  void Run();
  void Merge(const TrackStep& step);
  absl::Status Write();
  absl::Status ExplainFencing() const;

  const TrackResources resources_;
  const std::string run_;
  const std::function<void()> wake_;

  std::mutex mutex_;
  std::vector<TrackStep> steps_;
  Progress progress_;
  Clock::time_point next_try_;

  // The job's own.
  TrackWrite write_;
  std::set<uint64_t> pieces_;
  Progress once_written_;
};

}  // namespace fleetlio
