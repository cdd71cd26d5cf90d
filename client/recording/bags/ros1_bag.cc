#include <functional>
#include <optional>

#include "client/recording/bags/container.h"
#include "client/recording/bags/ros1_format.h"
#include "client/recording/io/fail.h"
#include "client/recording/limits.h"
#include "client/recording/text/numbers.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {
namespace {

// A list of name=value, each after its length.
class BagFields {
 public:
  explicit BagFields(ByteReader bytes) {
    CheckLimit(bytes.remaining(), kMaxBytes, "bytes in a record's header");
    bytes_ = bytes.ReadBytes(bytes.remaining());
  }

  std::optional<std::string_view> Find(std::string_view name) const {
    for (std::string_view rest = bytes_; rest.size() >= sizeof(uint32_t);) {
      const std::string_view field = rest.substr(sizeof(uint32_t), Load<uint32_t>(rest));
      if (field.starts_with(name) && field.substr(name.size()).starts_with('=')) return field.substr(name.size() + 1);
      rest.remove_prefix(sizeof(uint32_t) + field.size());
    }
    return std::nullopt;
  }

  std::string_view Text(std::string_view name) const {
    const std::optional<std::string_view> value = Find(name);
    if (!value) Fail("a record lacks its field '{}'", name);
    CheckLimit(value->size(), kMaxNameBytes, "bytes in a name");
    return *value;
  }

  template <typename T>
  T Number(std::string_view name) const {
    const std::string_view value = Text(name);
    if (value.size() != sizeof(T)) Fail("a record's field '{}' has {} bytes", name, value.size());
    return Load<T>(value);
  }

  int64_t Time(std::string_view name) const {
    const auto both = Number<uint64_t>(name);
    return (both & UINT32_MAX) * kNanosecondsPerSecond + (both >> 32);
  }

 private:
  static constexpr uint64_t kMaxBytes = 4 << 20;  // A connection's fields hold the type's whole definition.

  std::string bytes_;
};

struct Ros1Record {
  explicit Ros1Record(ByteReader& in) : fields(in.Take(in.Read<uint32_t>())), op(fields.Number<uint8_t>("op")) {
    const auto size = in.Read<uint32_t>();
    // A recorder fills in a chunk's size when it closes the chunk, so one that was killed leaves 0.
    const bool unclosed = op == ros1::kChunk && size == 0;
    cut = unclosed || size > in.remaining();
    if (cut && op != ros1::kChunk) in.Skip(size);
    data = in.Take(cut ? in.remaining() : size);
  }

  BagFields fields;
  uint8_t op;
  bool cut = false;
  ByteReader data;
};

void AddConnection(const Ros1Record& record, Index& index) {
  index.channels[record.fields.Number<uint32_t>("conn")] = {
      std::string(record.fields.Text("topic")), std::string(BagFields(record.data).Text("type")), Encoding::kRos1};
}

void ForEachInChunk(const Ros1Record& chunk, const std::function<void(Ros1Record&)>& visit) {
  ByteReader in =
      ExpandChunk(chunk.fields.Text("compression"), chunk.data, chunk.fields.Number<uint32_t>("size"), chunk.cut);
  while (!in.empty()) {
    Ros1Record record(in);
    if (record.op != ros1::kMessage && record.op != ros1::kConnection)
      Fail("a chunk holds a record of kind {}", record.op);
    visit(record);
  }
}

class Ros1Bag final : public Container {
 public:
  explicit Ros1Bag(ByteReader file) : file_(std::move(file)), body_(file_.After(ros1::kMagic.size())) {
    header_ = At("the bag's header is damaged", [&] { return Ros1Record(body_).fields; });
    if (const auto encryptor = header_->Find("encryptor"); encryptor && !encryptor->ends_with("NoEncryptor")) {
      Fail("the bag is encrypted; run 'rosbag decrypt' on it first");
    }
  }

  std::string_view format() const override { return "ROS 1 bag"; }

  Index ReadIndex() override {
    try {
      return ReadOwnIndex();
    } catch (const Error&) {
      return Scan();
    }
  }

  void ReadBlock(const Block& block, std::vector<Record>& records) override {
    ByteReader in = file_.After(block.position);
    ForEachInChunk(Ros1Record(in), [&](Ros1Record& record) {
      if (record.op != ros1::kMessage) return;
      records.push_back({record.fields.Number<uint32_t>("conn"), record.fields.Time("time"), std::move(record.data)});
    });
  }

 private:
  Index ReadOwnIndex() const {
    const auto position = header_->Number<uint64_t>("index_pos");
    if (position < body_.position()) Fail("no index");
    Index index;
    for (ByteReader in = file_.After(position); !in.empty();) {
      Ros1Record record(in);
      if (record.op == ros1::kConnection) {
        AddConnection(record, index);
        continue;
      }
      Block block{.position = record.fields.Number<uint64_t>("chunk_pos"),
                  .first_ns = record.fields.Time("start_time")};
      while (!record.data.empty()) {
        block.channels.push_back(record.data.Read<uint32_t>());
        index.counts[block.channels.back()] += record.data.Read<uint32_t>();
      }
      index.blocks.push_back(std::move(block));
    }
    if (index.channels.size() != header_->Number<uint32_t>("conn_count") ||
        index.blocks.size() != header_->Number<uint32_t>("chunk_count") || !index.IsConsistent(position)) {
      Fail("an incomplete index");
    }
    return index;
  }

  Index Scan() const {
    Index index{.cut = true};
    ByteReader in = body_;
    // The damage that ends the scan is the cut. Damage inside a chunk is reported when the chunk is read.
    UntilError([&] {
      while (!in.empty()) {
        const uint64_t position = in.position();
        const Ros1Record record(in);
        if (record.op == ros1::kConnection) AddConnection(record, index);
        if (record.op != ros1::kChunk) continue;
        index.blocks.push_back({.position = position, .cut = record.cut});
        const bool sound = UntilError([&] {
          ForEachInChunk(record, [&](const Ros1Record& inner) {
            if (inner.op == ros1::kConnection) return AddConnection(inner, index);
            index.Add(inner.fields.Number<uint32_t>("conn"), inner.fields.Time("time"));
          });
        });
        if (!sound) index.blocks.back().channels.clear();
      }
    });
    return index;
  }

  ByteReader file_;
  ByteReader body_;  // What follows the header.
  std::optional<BagFields> header_;
};

}  // namespace

std::unique_ptr<Container> OpenRos1Bag(ByteReader file) { return std::make_unique<Ros1Bag>(std::move(file)); }

}  // namespace fleetlio::recording
