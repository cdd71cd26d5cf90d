#include "server/base/checkpointer.h"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>
#include <iterator>
#include <stdexcept>

namespace fleetlio {
namespace {

constexpr uint64_t kHeadNumber = 0;

// It starts from the number, so that one piece does not pass for another.
uint32_t Checksum(uint64_t number, std::string_view bytes) {
  return crc32_z(static_cast<uint32_t>(number), reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

void Seal(uint64_t number, std::string& bytes) {
  uint32_t checksum = Checksum(number, bytes);
  Archive::Writing(bytes)(checksum);
}

[[noreturn]] void Refuse(uint64_t number, std::string_view fault) {
  throw std::runtime_error(number == kHeadNumber ? fmt::format("the checkpoint's head is {}", fault)
                                                 : fmt::format("piece {} of the checkpoint is {}", number, fault));
}

// Returns what comes before the checksum.
std::string_view Unseal(uint64_t number, std::string_view bytes) {
  uint32_t checksum = 0;
  if (bytes.size() < sizeof checksum) Refuse(number, "damaged");
  const std::string_view contents = bytes.substr(0, bytes.size() - sizeof checksum);
  Archive::Reading(bytes.substr(contents.size()))(checksum);
  if (checksum != Checksum(number, contents)) Refuse(number, "damaged");
  return contents;
}

// A head names each piece by the step from the one before it, which mostly takes a byte.
class PieceNamer {
 public:
  void Transfer(Archive& head, PieceId& id) {
    uint64_t step = id.number >= last_ ? 2 * (id.number - last_) : (2 * (last_ - id.number)) - 1;
    head.Compactly(step);
    last_ = id.number = step % 2 == 0 ? last_ + (step / 2) : last_ - ((step + 1) / 2);
  }

 private:
  uint64_t last_ = 0;
};

class PieceWriter final : public PieceKeeper {
 public:
  PieceWriter(const std::set<uint64_t>& held, uint64_t& last_number) : held_(&held), last_number_(&last_number) {}

  bool Holds(PieceId id) const override { return held_->contains(id.number); }

  void Transfer(Archive& head, PieceId& id, Archive::Contents contents) override {
    if (!Holds(id)) {
      id.number = ++*last_number_;
      std::string& bytes = added[id.number];
      Archive piece = Archive::Writing(bytes);
      contents(piece);
      Seal(id.number, bytes);
    }
    named.insert(id.number);
    namer_.Transfer(head, id);
  }

  Pieces added;
  std::set<uint64_t> named;

 private:
  const std::set<uint64_t>* held_;
  uint64_t* last_number_;
  PieceNamer namer_;
};

class PieceReader final : public PieceKeeper {
 public:
  explicit PieceReader(const Pieces& pieces) : pieces_(&pieces) {}

  bool Holds(PieceId /*id*/) const override { return false; }

  void Transfer(Archive& head, PieceId& id, Archive::Contents contents) override {
    namer_.Transfer(head, id);
    const auto found = pieces_->find(id.number);
    if (found == pieces_->end()) Refuse(id.number, "missing");
    Archive piece = Archive::Reading(Unseal(id.number, found->second), head.version());
    contents(piece);
    if (!piece.exhausted()) Refuse(id.number, "of another state");
  }

 private:
  const Pieces* pieces_;
  PieceNamer namer_;
};

}  // namespace

StateChange Checkpointer::Save(Archive::Contents state) {
  StateChange change;
  PieceWriter writer(held_, last_number_);
  Archive head = Archive::Writing(change.head, &writer);
  uint32_t version = Archive::kVersion;
  head(version);
  state(head);
  head(last_number_);
  Seal(kHeadNumber, change.head);

  change.added = std::move(writer.added);
  std::ranges::set_difference(held_, writer.named, std::back_inserter(change.dropped));
  held_ = std::move(writer.named);
  return change;
}

void Checkpointer::Restore(std::string_view head, const Pieces& pieces, Archive::Contents state) {
  uint32_t version = 0;
  if (head.size() < sizeof version) Refuse(kHeadNumber, head.empty() ? "missing" : "damaged");
  Archive::Reading(head)(version);
  if (version > Archive::kVersion) {
    Refuse(kHeadNumber, fmt::format("of format {}, which is newer than this release's {}", version, Archive::kVersion));
  }
  PieceReader reader(pieces);
  Archive archive = Archive::Reading(Unseal(kHeadNumber, head), version, &reader);
  archive(version);
  state(archive);
  archive(last_number_);
  if (!archive.exhausted()) Refuse(kHeadNumber, "of another state");

  // The next save drops any that the head does not name.
  held_.clear();
  for (const auto& [number, bytes] : pieces) held_.insert(number);
  if (!held_.empty()) last_number_ = std::max(last_number_, *held_.rbegin());
}

}  // namespace fleetlio
