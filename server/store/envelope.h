#pragma once

#include <google/protobuf/message_lite.h>

#include <optional>
#include <string>
#include <string_view>

// Everything in the store is one Zstandard frame with its size and checksum.
namespace fleetlio {

std::string Seal(std::string_view bytes);
// Nothing if the frame is damaged.
std::optional<std::string> Unseal(std::string_view sealed);

inline std::string Seal(const google::protobuf::MessageLite& message) { return Seal(message.SerializeAsString()); }

// Leaves the message empty if the frame is damaged.
[[nodiscard]] bool Unseal(std::string_view sealed, google::protobuf::MessageLite& message);

}  // namespace fleetlio
