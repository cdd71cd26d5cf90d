#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "client/recording/bags/container.h"
#include "client/recording/error.h"

namespace fleetlio::recording {

// One file of a bag.
struct BagPart {
  std::filesystem::path path;
  Index index;
  std::shared_ptr<Container> container;  // Null for one that is opened only while it is read.
};

struct MergedRecord {
  const BagPart* part;
  const Channel* channel;
  Record record;
};

// The records of some channels of all parts, in order of arrival. A file need not be in that order: converters often
// write one topic after the other. Only the blocks that overlap in time are held, and no others are read.
class RecordMerger {
 public:
  RecordMerger(const std::vector<BagPart>& parts, const std::function<bool(const Channel&)>& wanted,
               Warnings& warnings);

  // Throws Error for a damaged block, and goes on after the damage when called again.
  std::optional<MergedRecord> Next();

 private:
  struct PartState {
    const BagPart* part;
    std::map<uint32_t, const Channel*> wanted;
    std::shared_ptr<Container> container;
    size_t blocks_left = 0;
  };
  struct WaitingBlock {
    size_t part;
    const Block* block;
  };
  struct LoadedBlock {
    size_t part;
    std::vector<Record> records;  // The latest first.
    uint64_t bytes_in_memory;
  };

  bool MustLoadNextBlock();
  void LoadNextBlock();
  void Hold(size_t part, std::vector<Record> records);

  Warnings& warnings_;
  std::vector<PartState> parts_;
  std::vector<WaitingBlock> waiting_;  // By their first arrival.
  size_t next_waiting_ = 0;
  // By the arrival of their next record, then in the order of loading.
  std::map<std::pair<int64_t, size_t>, LoadedBlock> loaded_;
  uint64_t bytes_in_memory_ = 0;
};

}  // namespace fleetlio::recording
