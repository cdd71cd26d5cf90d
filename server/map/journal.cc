#include "server/map/journal.h"

#include <cmath>
#include <utility>

#include "plugins/api/map_plugin.h"

namespace fleetlio {
namespace {

using Steps = Eigen::Array3i;

constexpr int64_t kLongestReplayNs = 250'000'000;
// Once compressed, and against the memory of a map, which is what is known of its image beforehand.
constexpr size_t kBytesPerPoint = 6;

constexpr float kStepM = FLEETLIO_MAP_LATTICE_M;
constexpr float kMaxOffsetM = FLEETLIO_MAP_MAX_OFFSET_M;

// An offset that no plugin takes stays one.
int ToSteps(float offset_m) {
  return static_cast<int>((std::abs(offset_m) < kMaxOffsetM ? offset_m : kMaxOffsetM) / kStepM);
}

uint32_t Fold(int step) { return static_cast<uint32_t>((step << 1) ^ (step >> 31)); }
int Unfold(uint32_t folded) { return static_cast<int>((folded >> 1) ^ -(folded & 1)); }

// Remembers most of the blocks that one insertion has reached. One that it forgets costs a point in the journal.
class ReachedBlocks {
 public:
  ReachedBlocks(const Vector3d& origin, double block_size_m) : origin_(origin), block_size_m_(block_size_m) {
    slots_.fill(Eigen::Array3d::Constant(NAN));
  }

  bool IsFirstIn(const Vector3d& offset) {
    if (!(offset.array().abs() < kMaxOffsetM).all()) return false;
    const Eigen::Array3d block = ((origin_ + offset).array() / block_size_m_).floor();
    const auto hash = static_cast<int64_t>(block.x() + (block.y() * 37) + (block.z() * 419));
    Eigen::Array3d& slot = slots_[static_cast<uint64_t>(hash) % slots_.size()];
    return (std::exchange(slot, block) != block).any();
  }

 private:
  Vector3d origin_;
  double block_size_m_;
  std::array<Eigen::Array3d, 1024> slots_;
};

}  // namespace

void Journal::Add(const Insertion& insertion, std::span<const uint8_t> kept, int64_t cpu_ns) {
  const Points& points = insertion.points;
  std::optional<ReachedBlocks> blocks;
  if (block_size_m_) blocks.emplace(insertion.origin, *block_size_m_);
  Call call{insertion.origin, insertion.centre, 0};
  Steps last = Steps::Zero();
  for (size_t i = 0; i < points.size(); ++i) {
    if (blocks && !blocks->IsFirstIn(points[i]) && kept[i] == 0) continue;
    const Steps steps(ToSteps(points.x[i]), ToSteps(points.y[i]), ToSteps(points.z[i]));
    for (int axis = 0; axis < 3; ++axis) open_.steps[axis].push_back(Fold(steps[axis] - last[axis]));
    open_.intensity.push_back(kept[i] == 0 ? 0 : points.intensity[i]);
    last = steps;
    ++call.points;
  }
  open_.calls.push_back(call);
  bytes_ += sizeof call + (kBytesPerPoint * call.points);
  replay_ns_ += cpu_ns;
}

bool Journal::Outweighs(size_t image_bytes) const { return bytes_ > image_bytes || replay_ns_ > kLongestReplayNs; }

void Journal::Serialize(Archive& archive, absl::FunctionRef<void(const Insertion&)> replay) {
  if (archive.measuring()) return archive(open_);
  size_t pages = pages_.size() + (open_.calls.empty() ? 0 : 1);
  archive(pages, bytes_, replay_ns_);
  pages_.resize(pages);
  for (PieceId& page : pages_) {
    archive.InPiece(page, [&](Archive& piece) {
      piece(open_);
      if (piece.reading()) open_.Replay(replay);
      open_ = {};
    });
  }
}

void Journal::Page::Replay(absl::FunctionRef<void(const Insertion&)> replay) const {
  Insertion insertion;
  Points& points = insertion.points;
  size_t next = 0;
  for (const Call& call : calls) {
    insertion.origin = call.origin;
    insertion.centre = call.centre;
    points.Resize(call.points);
    Steps at = Steps::Zero();
    for (size_t i = 0; i < points.size(); ++i, ++next) {
      for (int axis = 0; axis < 3; ++axis) at[axis] += Unfold(steps[axis][next]);
      points.x[i] = at.x() * kStepM;
      points.y[i] = at.y() * kStepM;
      points.z[i] = at.z() * kStepM;
      points.intensity[i] = intensity[next];
    }
    replay(insertion);
  }
}

}  // namespace fleetlio
