#pragma once

#include <gmock/gmock.h>
#include <tbb/global_control.h>

#include "tests/service/tracks/rig.h"
#include "tests/support/files.h"

namespace fleetlio::testing {

class Tracks : public ::testing::Test {
 protected:
  static std::vector<v1::TrackResponse> Undisturbed(const Inputs& inputs, const v1::StartTrack& start) {
    const RigServer server("", {});
    RigCall call(server, start);
    call.Send(inputs, 1, inputs.size());
    EXPECT_EQ(call.Finish(), absl::OkStatus());
    return call.Numbered();
  }

  static std::vector<int64_t> PoseTimes(const std::vector<v1::TrackResponse>& outputs) {
    std::vector<int64_t> times;
    for (const v1::TrackResponse& output : outputs) {
      if (output.state().kind() == v1::STATE_KIND_CORRECTED) times.push_back(output.state().time_ns());
    }
    return times;
  }

  // TBB is not built for ThreadSanitizer, which would take its loops for races.
  const tbb::global_control one_thread_{tbb::global_control::max_allowed_parallelism, 1};
  const ScratchDir directory_;
  const std::string url_ = "sqlite:" + (directory_.path() / "store.db").string();
  const Inputs inputs_ = Simulate({.motion = simulation::Motion::kMoving, .new_ground = true, .duration_s = 3});
  const v1::StartTrack start_ = Resumable("a");
};

MATCHER_P2(EndsWith, code, words, "") {
  return arg.code() == code && std::string(arg.message()).find(words) != std::string::npos;
}

}  // namespace fleetlio::testing
