#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "client/recording/io/bytes.h"
#include "client/recording/ros/encoding.h"

// The three kinds of bag file, reduced to one shape: an index of blocks, each of which holds some messages.
namespace fleetlio::recording {

struct Channel {
  std::string topic;
  std::string type;
  Encoding encoding = Encoding::kUnknown;
};

// A message that has not been read yet.
struct Record {
  uint32_t channel = 0;
  int64_t arrival_ns = 0;
  ByteReader bytes;
};

// A chunk, or a run of rows or of unchunked messages.
struct Block {
  uint64_t position = 0;
  uint64_t size = 0;
  int64_t first_ns = INT64_MAX;
  std::vector<uint32_t> channels;  // Empty if not known.
  bool cut = false;                // The file ends inside it.
};

struct Index {
  std::map<uint32_t, Channel> channels;
  std::map<uint32_t, uint64_t> counts;  // Of messages, by channel.
  std::vector<Block> blocks;
  bool cut = false;  // The file lacks its proper end.

  // Notes a message of the last block.
  void Add(uint32_t channel, int64_t arrival_ns);
  // Whether a file's own index names only channels that it describes, and distinct blocks that begin before `end`.
  bool IsConsistent(uint64_t end) const;
};

class Container {
 public:
  virtual ~Container() = default;

  virtual std::string_view format() const = 0;
  // From the file's own index if that is sound, else by reading through the file as far as it goes.
  virtual Index ReadIndex() = 0;
  // On damage it throws Error, leaving the records before the damage in `records`.
  virtual void ReadBlock(const Block& block, std::vector<Record>& records) = 0;
};

// Chooses by content, not by name. Throws Error.
std::unique_ptr<Container> OpenContainer(const std::filesystem::path& path);

std::unique_ptr<Container> OpenRos1Bag(ByteReader file);
std::unique_ptr<Container> OpenMcap(ByteReader file);
std::unique_ptr<Container> OpenSqliteBag(const std::filesystem::path& path);

// The records of a chunk that declares their `size`. If the chunk is `cut`, as many as there are.
ByteReader ExpandChunk(std::string_view compression, ByteReader data, uint64_t size, bool cut);

// ROS 2 and MCAP name the encodings alike.
Encoding EncodingNamed(std::string_view name);

}  // namespace fleetlio::recording
