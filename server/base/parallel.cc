#include "server/base/parallel.h"

#include <tbb/blocked_range.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>

#include "server/base/cpu_meter.h"

namespace fleetlio {
namespace {

// A woken worker spins for a while afterwards, which costs more than a shorter loop could gain.
constexpr size_t kWorthSharingNs = 250'000;

}  // namespace

void ForEachChunk(size_t count, ItemCost cost, absl::FunctionRef<void(Chunk)> body) {
  const auto run = [&](const tbb::blocked_range<size_t>& chunks) {
    for (size_t begin = chunks.begin() * kChunkSize; begin < chunks.end() * kChunkSize; begin += kChunkSize) {
      body({begin, std::min(kChunkSize, count - begin)});
    }
  };
  const tbb::blocked_range<size_t> all(0, (count + kChunkSize - 1) / kChunkSize);
  if (count * static_cast<size_t>(cost) < kWorthSharingNs || tbb::this_task_arena::max_concurrency() == 1) {
    run(all);
    return;
  }
  const CpuScope::Account account = CpuScope::Current();
  // Isolated, so that this thread does not pick up another track's whole sweep while it waits.
  tbb::this_task_arena::isolate([&] {
    tbb::parallel_for(all, [&](const tbb::blocked_range<size_t>& chunks) {
      const CpuScope scope(account);
      run(chunks);
    });
  });
}

}  // namespace fleetlio
