#include <zlib.h>

#include <algorithm>
#include <functional>

#include "client/recording/bags/container.h"
#include "client/recording/bags/mcap_format.h"
#include "client/recording/io/fail.h"
#include "client/recording/limits.h"

namespace fleetlio::recording {
namespace {

constexpr uint64_t kFooterBytes = 1 + 8 + 20 + mcap::kMagic.size();
constexpr uint64_t kUnchunkedBlockBytes = 4 << 20;

struct McapEntry {
  explicit McapEntry(ByteReader& in) : op(in.Read<uint8_t>()) {
    if (op == 0) Fail("a record has no kind");
    const auto size = in.Read<uint64_t>();
    cut = op == mcap::kChunk && size > in.remaining();
    body = in.Take(cut ? in.remaining() : size);
  }

  uint8_t op;
  bool cut = false;
  ByteReader body;
};

std::string ReadMcapName(ByteReader& in) {
  const auto size = in.Read<uint32_t>();
  CheckLimit(size, kMaxNameBytes, "bytes in a name");
  return in.ReadBytes(size);
}

int64_t ReadMcapTime(ByteReader& in) { return std::min<uint64_t>(in.Read<uint64_t>(), INT64_MAX); }

Record ReadMcapMessage(ByteReader in) {
  const auto channel = in.Read<uint16_t>();
  in.Skip(4);  // The sequence number.
  const int64_t arrival_ns = ReadMcapTime(in);
  in.Skip(8);  // The time of publishing.
  return {channel, arrival_ns, std::move(in)};
}

// A checksum of 0 stands for none.
void VerifyChecksum(ByteReader bytes, uint32_t expected) {
  if (expected == 0) return;
  uLong checksum = 0;
  for (std::array<char, 1 << 16> piece; !bytes.empty();) {
    const size_t size = std::min<uint64_t>(piece.size(), bytes.remaining());
    bytes.ReadInto({piece.data(), size});
    checksum = crc32_z(checksum, reinterpret_cast<const Bytef*>(piece.data()), size);
  }
  if (checksum != expected) Fail("a checksum does not match");
}

// Visits the entry itself, or those inside it if it is a chunk.
void ForEachWithin(McapEntry entry, const std::function<void(McapEntry&)>& visit) {
  if (entry.op != mcap::kChunk) return visit(entry);
  entry.body.Skip(16);  // The times of the first and last message.
  const auto size = entry.body.Read<uint64_t>();
  const auto checksum = entry.body.Read<uint32_t>();
  const std::string compression = ReadMcapName(entry.body);
  const auto stored_size = entry.body.Read<uint64_t>();
  ByteReader in = ExpandChunk(compression, entry.cut ? entry.body : entry.body.Take(stored_size), size, entry.cut);
  if (!entry.cut) VerifyChecksum(in, checksum);
  while (!in.empty()) {
    McapEntry inner(in);
    if (inner.op == mcap::kChunk) Fail("a chunk holds another");
    visit(inner);
  }
}

// Collects channels, whose types are in the schemas before them.
class ChannelCollector {
 public:
  void Visit(McapEntry& entry, Index& index) {
    if (entry.op == mcap::kSchema) {
      const auto id = entry.body.Read<uint16_t>();
      types_[id] = ReadMcapName(entry.body);
    } else if (entry.op == mcap::kChannel) {
      const auto id = entry.body.Read<uint16_t>();
      const auto schema = entry.body.Read<uint16_t>();
      std::string topic = ReadMcapName(entry.body);
      const Encoding encoding = EncodingNamed(ReadMcapName(entry.body));
      if (schema != 0 && !types_.contains(schema)) Fail("a channel has no schema");
      index.channels[id] = {std::move(topic), types_[schema], encoding};
    }
  }

 private:
  std::map<uint16_t, std::string> types_;
};

Block ReadChunkIndex(ByteReader in) {
  Block block;
  block.first_ns = ReadMcapTime(in);
  in.Skip(8);  // The time of the last message.
  block.position = in.Read<uint64_t>();
  block.size = in.Read<uint64_t>();
  for (ByteReader channels = in.Take(in.Read<uint32_t>()); !channels.empty(); channels.Skip(8)) {
    block.channels.push_back(channels.Read<uint16_t>());
  }
  return block;
}

void ReadStatistics(ByteReader in, Index& index) {
  in.Skip(42);  // The totals and the time range.
  for (ByteReader counts = in.Take(in.Read<uint32_t>()); !counts.empty();) {
    const auto channel = counts.Read<uint16_t>();
    index.counts[channel] = counts.Read<uint64_t>();
  }
}

class Mcap final : public Container {
 public:
  explicit Mcap(ByteReader file) : file_(std::move(file)) {}

  std::string_view format() const override { return "MCAP"; }

  Index ReadIndex() override {
    try {
      return ReadSummary();
    } catch (const Error&) {
      return Scan();
    }
  }

  void ReadBlock(const Block& block, std::vector<Record>& records) override {
    for (ByteReader in = file_.After(block.position).Take(block.size); !in.empty();) {
      McapEntry entry(in);
      if (entry.cut && !block.cut) Fail("a chunk is longer than the index says");
      ForEachWithin(std::move(entry), [&](const McapEntry& inner) {
        if (inner.op == mcap::kMessage) records.push_back(ReadMcapMessage(inner.body));
      });
    }
  }

 private:
  // Every part of a summary is optional, and without any of these the file must be read through.
  Index ReadSummary() const {
    ByteReader footer = file_.After(file_.remaining() - kFooterBytes);
    const uint64_t end = footer.position();
    McapEntry entry(footer);
    if (entry.op != mcap::kFooter || !footer.StartsWith(mcap::kMagic)) Fail("no footer");
    const auto start = entry.body.Read<uint64_t>();
    if (start == 0) Fail("no summary");
    entry.body.Skip(8);  // The position of the summary's own index.
    const ByteReader checked = file_.After(start).Take(entry.body.position() - start);
    VerifyChecksum(checked, entry.body.Read<uint32_t>());

    Index index;
    ChannelCollector channels;
    for (ByteReader in = file_.After(start).Take(end - start); !in.empty();) {
      McapEntry record(in);
      channels.Visit(record, index);
      if (record.op == mcap::kChunkIndex) index.blocks.push_back(ReadChunkIndex(record.body));
      if (record.op == mcap::kStatistics) ReadStatistics(record.body, index);
    }
    if (index.blocks.empty() || index.counts.empty() || !index.IsConsistent(start)) Fail("an incomplete summary");
    return index;
  }

  Index Scan() const {
    Index index{.cut = true};
    ChannelCollector channels;
    const auto visit = [&](McapEntry& entry) {
      channels.Visit(entry, index);
      if (entry.op != mcap::kMessage) return;
      const Record record = ReadMcapMessage(entry.body);
      index.Add(record.channel, record.arrival_ns);
    };
    // The damage that ends the scan is the cut. Damage inside a record is reported when its block is read.
    UntilError([&] {
      bool extends_block = false;
      for (ByteReader in = file_.After(mcap::kMagic.size()); index.cut;) {
        const uint64_t position = in.position();
        const McapEntry entry(in);
        index.cut = entry.op != mcap::kDataEnd && entry.op != mcap::kFooter;
        if (entry.op == mcap::kChunk || entry.op == mcap::kMessage) {
          if (!extends_block || entry.op == mcap::kChunk)
            index.blocks.push_back({.position = position, .cut = entry.cut});
          Block& block = index.blocks.back();
          block.size = in.position() - block.position;
          extends_block = entry.op == mcap::kMessage && block.size < kUnchunkedBlockBytes;
          if (!UntilError([&] { ForEachWithin(entry, visit); })) {
            block.channels.clear();
            extends_block = false;
          }
        } else {
          ForEachWithin(entry, visit);
        }
      }
    });
    return index;
  }

  ByteReader file_;
};

}  // namespace

std::unique_ptr<Container> OpenMcap(ByteReader file) { return std::make_unique<Mcap>(std::move(file)); }

}  // namespace fleetlio::recording
