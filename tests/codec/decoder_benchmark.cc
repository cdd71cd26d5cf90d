#include <benchmark/benchmark.h>

#include "proto/cpp/cloud_decoder.h"
#include "tests/codec/drivers.h"

namespace {

void TimeDecoding(benchmark::State& state, const fleetlio::testing::CloudSpec& spec) {
  const fleetlio::v1::Cloud cloud = WriteCloud(spec);
  fleetlio::codec::CloudPoints points;
  while (state.KeepRunning()) benchmark::DoNotOptimize(fleetlio::codec::DecodeCloud(cloud, {}, points));
  state.counters["per_point"] = {static_cast<double>(points.x.size()),
                                 benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert};
}

}  // namespace

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  for (const auto& [driver, spec] : fleetlio::testing::TestSweep{.columns = 8000}.Drivers()) {
    benchmark::RegisterBenchmark(driver.c_str(), TimeDecoding, spec);
  }
  benchmark::RunSpecifiedBenchmarks();
}
