#pragma once

#include <absl/functional/function_ref.h>

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "server/geometry/points.h"

namespace fleetlio {

// What one Insert hands to a plugin.
struct Insertion {
  Vector3d origin;
  Points points;    // as offsets from the origin, on the lattice
  Vector3d centre;  // of the eviction that follows
};

// The insertions into a map since its last image. Plugins are deterministic, so those bring the image up to date.
class Journal {
 public:
  // A block's size is given for a map that keeps points and no surfaces. To such a map, a point that it does not keep
  // matters only as the first to reach its block.
  explicit Journal(std::optional<double> block_size_m = std::nullopt) : block_size_m_(block_size_m) {}

  // `kept` says which points the map kept, and `cpu_ns` how long that took.
  void Add(const Insertion& insertion, std::span<const uint8_t> kept, int64_t cpu_ns);

  // Whether a new image of about this size would serve better.
  bool Outweighs(size_t image_bytes) const;

  // Whether the pages so far are in the checkpoint that is being built on.
  bool IsHeldBy(const Archive& archive) const { return pages_.empty() || archive.Holds(pages_.back()); }

  // What was added since the last save becomes a piece. Reading gives each insertion to `replay`, in order.
  void Serialize(Archive& archive, absl::FunctionRef<void(const Insertion&)> replay);

 private:
  struct Call {
    Vector3d origin;
    Vector3d centre;
    uint32_t points;

    void Serialize(Archive& archive) { archive(origin, centre, points); }
  };

  struct Page {
    std::vector<Call> calls;
    std::array<std::vector<uint32_t>, 3> steps;  // of the lattice, from the call's point before; the sign is bit 0
    std::vector<float> intensity;                // 0 unless the point was kept

    void Replay(absl::FunctionRef<void(const Insertion&)> replay) const;
    void Serialize(Archive& archive) { archive(calls, steps, intensity); }
  };

  std::optional<double> block_size_m_;
  std::vector<PieceId> pages_;
  Page open_;
  size_t bytes_ = 0;  // of all the pages, like the next
  int64_t replay_ns_ = 0;
};

}  // namespace fleetlio
