#include "client/recording/source.h"

#include <algorithm>

namespace fleetlio::recording {
namespace {

// So that a long recording in which nothing can be used is refused at once.
constexpr uint64_t kMaxFailuresBeforeUsable = 50;

}  // namespace

Stream::Stream(const std::vector<Topic>& topics) {
  for (const Topic& topic : topics) {
    wants_clouds_ |= topic.kind == TopicKind::kCloud;
    expected_ += topic.count;
  }
}

std::optional<Message> Stream::Next() {
  while (!ended_ && (usable_ || failures_ < kMaxFailuresBeforeUsable)) {
    try {
      if (std::optional<Message> message = Advance()) {
        ++delivered_;
        usable_ |= !wants_clouds_ || std::holds_alternative<v1::Cloud>(message->content);
        return message;
      }
      ended_ = true;
    } catch (const Error& error) {
      if (failures_++ == 0) first_failure_ = error.what();
      Warn(warnings, "damaged_data", "Skipped what could not be read, first: " + first_failure_);
    }
  }
  if (!usable_ && failures_ > 0) throw Error(first_failure_);
  return std::nullopt;
}

double Stream::progress() const { return ended_ ? 1 : std::min(1.0, delivered_ / std::max(expected_, 1.0)); }

}  // namespace fleetlio::recording
