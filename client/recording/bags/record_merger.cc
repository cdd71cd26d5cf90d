#include "client/recording/bags/record_merger.h"

#include <algorithm>

#include "client/recording/io/fail.h"

namespace fleetlio::recording {
namespace {

constexpr uint64_t kMaxHeldBytes = uint64_t{256} << 20;

}  // namespace

RecordMerger::RecordMerger(const std::vector<BagPart>& parts, const std::function<bool(const Channel&)>& wanted,
                           Warnings& warnings)
    : warnings_(warnings) {
  for (const BagPart& part : parts) {
    PartState state{.part = &part, .container = part.container};
    for (const auto& [id, channel] : part.index.channels) {
      if (wanted(channel)) state.wanted[id] = &channel;
    }
    if (state.wanted.empty()) continue;
    for (const Block& block : part.index.blocks) {
      const auto is_wanted = [&](uint32_t id) { return state.wanted.contains(id); };
      if (!block.channels.empty() && std::ranges::none_of(block.channels, is_wanted)) continue;
      waiting_.push_back({parts_.size(), &block});
      ++state.blocks_left;
    }
    parts_.push_back(std::move(state));
  }
  std::ranges::stable_sort(waiting_, {}, [](const WaitingBlock& waiting) { return waiting.block->first_ns; });
}

std::optional<MergedRecord> RecordMerger::Next() {
  while (MustLoadNextBlock()) LoadNextBlock();
  if (loaded_.empty()) return std::nullopt;

  auto earliest = loaded_.extract(loaded_.begin());
  LoadedBlock& block = earliest.mapped();
  const PartState& state = parts_[block.part];
  MergedRecord next{state.part, state.wanted.at(block.records.back().channel), std::move(block.records.back())};
  block.records.pop_back();
  if (block.records.empty()) {
    bytes_in_memory_ -= block.bytes_in_memory;
  } else {
    earliest.key().first = block.records.back().arrival_ns;
    loaded_.insert(std::move(earliest));
  }
  return next;
}

bool RecordMerger::MustLoadNextBlock() {
  if (next_waiting_ == waiting_.size()) return false;
  if (loaded_.empty()) return true;
  if (waiting_[next_waiting_].block->first_ns >= loaded_.begin()->first.first) return false;
  if (bytes_in_memory_ < kMaxHeldBytes) return true;
  Warn(warnings_, "out_of_order",
       fmt::format("More than {} MiB of chunks overlap in time, so some messages come out of order.",
                   kMaxHeldBytes >> 20));
  return false;
}

void RecordMerger::LoadNextBlock() {
  const WaitingBlock next = waiting_[next_waiting_++];
  PartState& state = parts_[next.part];
  std::vector<Record> records;
  std::optional<Error> damage;
  try {
    if (!state.container) state.container = OpenContainer(state.part->path);
    state.container->ReadBlock(*next.block, records);
  } catch (const Error& error) {
    if (!next.block->cut) damage = error;  // A cut was reported when the file was opened.
  }
  if (--state.blocks_left == 0) state.container.reset();
  Hold(next.part, std::move(records));
  if (damage) Fail("{}: {}", state.part->path.native(), damage->what());
}

void RecordMerger::Hold(size_t part, std::vector<Record> records) {
  std::erase_if(records, [&](const Record& record) { return !parts_[part].wanted.contains(record.channel); });
  if (records.empty()) return;
  std::ranges::stable_sort(records, {}, &Record::arrival_ns);
  std::ranges::reverse(records);
  const uint64_t bytes = records[0].bytes.bytes_in_memory() + records.capacity() * sizeof(Record);
  bytes_in_memory_ += bytes;
  const std::pair key(records.back().arrival_ns, next_waiting_);
  loaded_.emplace(key, LoadedBlock{part, std::move(records), bytes});
}

}  // namespace fleetlio::recording
