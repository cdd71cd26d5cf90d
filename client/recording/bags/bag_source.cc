#include "client/recording/bags/bag_source.h"

#include <algorithm>
#include <map>

#include "client/recording/bags/bag_files.h"
#include "client/recording/bags/record_merger.h"
#include "client/recording/io/fail.h"
#include "client/recording/ros/decode.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {
namespace {

// Some recordings repeat tf_static throughout, and looking at every repeat would mean reading them twice.
constexpr int kMaxTransformMessages = 256;

TopicKind KindOfChannel(const Channel& channel) { return KindOf(channel.topic, channel.type, channel.encoding); }

class BagStream final : public Stream {
 public:
  BagStream(const std::vector<BagPart>& parts, const std::vector<Topic>& chosen)
      : Stream(chosen), records_(parts, [&](const Channel& channel) { return IsAmong(chosen, channel); }, warnings) {}

 private:
  static bool IsAmong(const std::vector<Topic>& topics, const Channel& channel) {
    return std::ranges::any_of(topics, [&](const Topic& topic) {
      return topic.name == channel.topic && topic.kind == KindOfChannel(channel);
    });
  }

  std::optional<Message> Advance() override {
    std::optional<MergedRecord> next = records_.Next();
    if (!next) return std::nullopt;
    const Channel& channel = *next->channel;
    try {
      Message message = DecodeSensorMessage(channel.type, channel.encoding, std::move(next->record.bytes));
      message.topic = channel.topic;
      message.arrival_ns = next->record.arrival_ns;
      if (auto* cloud = std::get_if<v1::Cloud>(&message.content)) cloud->set_lidar(channel.topic);
      return message;
    } catch (const Error& error) {
      Fail("{}: the message on {} at {:.3f} s: {}", next->part->path.native(), channel.topic,
           next->record.arrival_ns * 1e-9, error.what());
    }
  }

  RecordMerger records_;
};

class BagSource final : public Source {
 public:
  explicit BagSource(const std::filesystem::path& path) {
    const Paths files = FindBagParts(path, warnings);
    for (const std::filesystem::path& file : files) {
      try {
        At(file.native(), [&] { AddPart(file); });
      } catch (const Error& error) {
        if (parts_.empty() && &file == &files.back()) throw;
        Warn(warnings, "missing_part", fmt::format("Skipped {}", error.what()));
      }
    }
    if (parts_.size() > 1) format += fmt::format(", {} parts", parts_.size());
    ListTopics();
    if (parts_.size() > 1) WarnOfOverlaps();
  }

  std::unique_ptr<Stream> Read(const std::vector<Topic>& chosen) override {
    return std::make_unique<BagStream>(parts_, chosen);
  }

  TransformTree ReadStaticTransforms() override {
    const auto attempt = [&](const auto& action) {
      try {
        action();
      } catch (const Error& error) {
        Warn(warnings, "bad_transform", fmt::format("Skipped what may be a part of tf_static: {}", error.what()));
      }
    };
    TransformTree tree;
    Warnings order_is_no_matter;
    RecordMerger records(
        parts_, [](const Channel& channel) { return KindOfChannel(channel) == TopicKind::kStaticTransforms; },
        order_is_no_matter);
    bool ended = false;
    for (int i = 0; i < kMaxTransformMessages && !ended; ++i) {
      attempt([&] {
        const std::optional<MergedRecord> next = records.Next();
        ended = !next;
        if (ended) return;
        for (const StaticTransform& transform : DecodeTransforms(next->channel->encoding, next->record.bytes)) {
          attempt([&] { tree.Add(transform); });
        }
      });
    }
    return tree;
  }

 private:
  void AddPart(const std::filesystem::path& file) {
    std::shared_ptr<Container> container = OpenContainer(file);
    Index index = container->ReadIndex();
    if (index.channels.empty() && (index.cut || !index.blocks.empty())) {
      Fail("the file is cut short or damaged before its first message");
    }
    if (index.cut) {
      Warn(warnings, "cut_short",
           fmt::format("{} was cut short or lacks its index; it is used as far as it goes.", file.native()));
    }
    for (auto& [id, channel] : index.channels) {
      channel.topic = Printable(channel.topic);
      channel.type = Printable(channel.type);
    }
    if (parts_.empty()) format = container->format();
    // An open part costs a file descriptor and perhaps a decompressed copy, and there may be thousands.
    parts_.push_back({file, std::move(index), parts_.empty() ? container : nullptr});
  }

  void ListTopics() {
    std::map<std::tuple<std::string, std::string, TopicKind>, uint64_t> counts;
    for (BagPart& part : parts_) {
      for (const auto& [id, channel] : part.index.channels) {
        counts[{channel.topic, channel.type, KindOfChannel(channel)}] += part.index.counts[id];
      }
    }
    for (const auto& [key, count] : counts)
      topics.push_back({std::get<0>(key), std::get<1>(key), count, std::get<2>(key)});
  }

  // Parts follow each other or hold different topics. Anything else is probably a folder of separate recordings.
  void WarnOfOverlaps() {
    std::map<std::string_view, std::vector<std::pair<int64_t, const BagPart*>>> blocks_by_topic;
    for (const BagPart& part : parts_) {
      for (const Block& block : part.index.blocks) {
        for (const uint32_t id : block.channels) {
          const auto channel = part.index.channels.find(id);
          if (channel == part.index.channels.end() || KindOfChannel(channel->second) != TopicKind::kCloud) continue;
          blocks_by_topic[channel->second.topic].emplace_back(block.first_ns, &part);
        }
      }
    }
    for (auto& [topic, blocks] : blocks_by_topic) {
      std::ranges::sort(blocks);
      size_t changes = 0;
      for (size_t i = 1; i < blocks.size(); ++i) changes += blocks[i].second != blocks[i - 1].second ? 1 : 0;
      if (changes < 2 * parts_.size()) continue;
      Warn(warnings, "parts_overlap",
           fmt::format("Several files have {} at the same times; if they are separate recordings, give only one.",
                       topic));
    }
  }

  std::vector<BagPart> parts_;
};

}  // namespace

std::unique_ptr<Source> OpenBag(const std::filesystem::path& path) { return std::make_unique<BagSource>(path); }

}  // namespace fleetlio::recording
