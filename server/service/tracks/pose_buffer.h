#pragma once

#include <cstdint>
#include <deque>
#include <mutex>
#include <vector>

#include "fleetlio/v1/fleet.pb.h"

namespace fleetlio {

// Some poses of one of a run's trajectories. The chunks of all of them share one count.
struct NumberedPoses {
  v1::TrajectoryKind kind;
  int64_t number;
  v1::GetTrajectoryResponse poses;
};

// A live track's poses until the store has them. Safe from any thread.
class PoseBuffer {
 public:
  struct Unstored {
    int64_t last_stored = 0;
    std::vector<NumberedPoses> chunks;
  };

  explicit PoseBuffer(int64_t last_stored) : last_stored_(last_stored), last_cut_(last_stored) {}

  void Add(v1::TrajectoryKind kind, v1::TrajectoryPose pose);
  // The chunks since the last call. Later poses go into new ones.
  std::vector<NumberedPoses> Cut();
  int64_t last_cut();
  void NoteStored(int64_t number);

  Unstored Peek();

 private:
  std::mutex mutex_;
  std::deque<NumberedPoses> chunks_;  // numbered on from `last_stored_`
  int64_t last_stored_;
  int64_t last_cut_;
};

}  // namespace fleetlio
