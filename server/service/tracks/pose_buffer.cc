#include "server/service/tracks/pose_buffer.h"

#include <algorithm>
#include <utility>

namespace fleetlio {
namespace {

constexpr int kMaxChunkPoses = 1000;

}  // namespace

void PoseBuffer::Add(v1::TrajectoryKind kind, v1::TrajectoryPose pose) {
  const std::scoped_lock lock(mutex_);
  const auto uncut_end = chunks_.rend() - (last_cut_ - last_stored_);
  const auto newest = std::ranges::find(chunks_.rbegin(), uncut_end, kind, &NumberedPoses::kind);
  const bool has_room = newest != uncut_end && newest->poses.poses_size() < kMaxChunkPoses;
  NumberedPoses& chunk =
      has_room ? *newest : chunks_.emplace_back(NumberedPoses{kind, last_stored_ + std::ssize(chunks_) + 1});
  *chunk.poses.add_poses() = std::move(pose);
}

std::vector<NumberedPoses> PoseBuffer::Cut() {
  const std::scoped_lock lock(mutex_);
  const int64_t given = std::exchange(last_cut_, last_stored_ + std::ssize(chunks_)) - last_stored_;
  return {chunks_.begin() + given, chunks_.end()};
}

int64_t PoseBuffer::last_cut() {
  const std::scoped_lock lock(mutex_);
  return last_cut_;
}

void PoseBuffer::NoteStored(int64_t number) {
  const std::scoped_lock lock(mutex_);
  for (; last_stored_ < number; ++last_stored_) chunks_.pop_front();
}

PoseBuffer::Unstored PoseBuffer::Peek() {
  const std::scoped_lock lock(mutex_);
  return {last_stored_, {chunks_.begin(), chunks_.end()}};
}

}  // namespace fleetlio
