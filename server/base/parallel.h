#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <vector>

namespace fleetlio {

// Points that one step of a loop handles: their temporaries fit on the stack and in the first-level cache.
inline constexpr size_t kChunkSize = 256;

struct Chunk {
  size_t begin;
  size_t size;
};

// What an item roughly costs. A loop is shared between threads only when that outweighs waking one.
enum class ItemCost { kArithmetic = 4, kLookup = 30, kSearch = 600 };

// Calls `body` on each chunk of [0, count), on the current TBB arena. The chunks do not depend on the thread count.
void ForEachChunk(size_t count, ItemCost cost, absl::FunctionRef<void(Chunk)> body);

// Adds the chunks' results in their order, so the sum is the same to the last bit on any number of threads.
template <class Sum, class Body>
Sum SumOverChunks(size_t count, ItemCost cost, const Body& body) {
  std::vector<Sum> parts((count + kChunkSize - 1) / kChunkSize);
  ForEachChunk(count, cost, [&](Chunk chunk) { parts[chunk.begin / kChunkSize] = body(chunk); });
  Sum sum{};
  for (const Sum& part : parts) sum += part;
  return sum;
}

}  // namespace fleetlio
