#include "server/service/tracks/letters.h"

#include <utility>

#include "server/base/archive.h"
#include "server/store/envelope.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

constexpr uint32_t kLetterFormat = 1;

template <class... Values>
std::string Enclose(Values... values) {
  std::string bytes;
  uint32_t format = kLetterFormat;
  Archive::Writing(bytes)(format, values...);
  return Seal(bytes);
}

template <class... Values>
bool Disclose(std::string_view letter, Values&... values) {
  const std::string bytes = Unseal(letter).value_or("");
  uint32_t format = 0;
  const absl::Status status = StatusOf([&] {
    Archive archive = Archive::Reading(bytes);
    archive(format);
    if (format == kLetterFormat) archive(values...);
  });
  return status.ok() && format == kLetterFormat;
}

}  // namespace

std::string WriteLetter(const std::vector<LeasedEvent>& events) {
  std::vector<int64_t> tokens;
  std::vector<std::string> messages;
  for (const auto& [token, event] : events) {
    tokens.push_back(token);
    messages.push_back(event->SerializeAsString());
  }
  return Enclose(std::move(tokens), std::move(messages));
}

std::string WriteLetter(const HintLetter& hint) {
  return Enclose(hint.track.tenant, hint.track.name, hint.hint.SerializeAsString());
}

std::vector<LeasedEvent> ReadEvents(std::string_view letter) {
  std::vector<int64_t> tokens;
  std::vector<std::string> messages;
  std::vector<LeasedEvent> events;
  if (!Disclose(letter, tokens, messages) || tokens.size() != messages.size()) return events;
  for (size_t i = 0; i < tokens.size(); ++i) {
    auto event = std::make_shared<v1::WatchResponse>();
    if (event->ParseFromString(messages[i])) events.push_back({tokens[i], std::move(event)});
  }
  return events;
}

std::optional<HintLetter> ReadHint(std::string_view letter) {
  HintLetter read;
  std::string hint;
  if (!Disclose(letter, read.track.tenant, read.track.name, hint) || !read.hint.ParseFromString(hint)) {
    return std::nullopt;
  }
  return read;
}

}  // namespace fleetlio
