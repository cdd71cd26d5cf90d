#include "server/tracker/seam.h"

#include <algorithm>
#include <cmath>

namespace fleetlio {
namespace {

// Over the sine of the elevation: about a tenth of a degree each.
constexpr int kBands = 1024;
// Beams that fire together point up to this share of a turn apart.
constexpr float kEdgePhase = 0.05F;
// Two degrees.
constexpr float kBesideCosine = 0.9994F;

// A vote needs one jump in range to be beyond noise, and several times the other.
constexpr float kLeastJumpM = 0.08F;
constexpr float kJumpRatio = 3;
// Foliage and edges vote at random, so old votes fade, and the lead must be far beyond chance.
constexpr double kFading = 0.95;
constexpr double kSignificance = 4;
constexpr double kVoteRatio = 3;

bool Wins(double votes, double others) {
  return votes > kVoteRatio * others && votes - others > kSignificance * std::sqrt(votes + others);
}

}  // namespace

SeamTest::Verdict SeamTest::Add(const Points& points, bool follows) {
  Edge start(kBands);
  Edge end(kBands);
  for (size_t i = 0; i < points.size(); ++i) {
    const float phase = points.time_s[i];
    if (phase > kEdgePhase && phase < 1 - kEdgePhase) continue;
    const Vector3d point = points[i];
    const Eigen::Vector2f direction = point.head<2>().normalized().cast<float>();
    const int band = std::min(static_cast<int>((point.normalized().z() + 1) / 2 * kBands), kBands - 1);
    Return& kept = phase <= kEdgePhase ? start[band] : end[band];
    const bool nearer_the_seam = phase <= kEdgePhase ? phase < kept.phase : phase >= kept.phase;
    if (kept.range_m == 0 || nearer_the_seam) {
      kept = {static_cast<float>(point.norm()), direction.x(), direction.y(), phase};
    }
  }
  if (follows && !end_.empty()) Vote(start);
  start_ = std::move(start);
  end_ = std::move(end);
  if (Wins(spinning_, instant_)) return Verdict::kSpinning;
  return Wins(instant_, spinning_) ? Verdict::kInstant : Verdict::kOpen;
}

void SeamTest::Vote(const Edge& next_start) {
  spinning_ *= kFading;
  instant_ *= kFading;
  for (int band = 0; band < kBands; ++band) {
    const Return& last = end_[band];
    const auto is_beside = [&](const Return& other) { return (last.x * other.x) + (last.y * other.y) > kBesideCosine; };
    if (!is_beside(start_[band]) || !is_beside(next_start[band])) continue;
    const float within_m = std::abs(last.range_m - start_[band].range_m);
    const float across_m = std::abs(last.range_m - next_start[band].range_m);
    spinning_ += within_m > std::max(kLeastJumpM, kJumpRatio * across_m) ? 1 : 0;
    instant_ += across_m > std::max(kLeastJumpM, kJumpRatio * within_m) ? 1 : 0;
  }
}

}  // namespace fleetlio
