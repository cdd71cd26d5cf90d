#include "server/service/tracks/run_head.h"

#include <fmt/core.h>

#include <stdexcept>

#include "server/base/archive.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

void TransferMessage(Archive& archive, google::protobuf::MessageLite& message) {
  std::string bytes = message.SerializeAsString();
  archive(bytes);
  if (archive.reading() && !message.ParseFromString(bytes)) throw std::runtime_error("the saved state is damaged");
}

void TransferHead(Archive& archive, RunHead& head) {
  archive(head.format);
  if (head.format > Archive::kVersion) {
    // During a rolling upgrade, another replica can read it.
    throw StatusError(
        absl::StatusCode::kUnavailable,
        fmt::format("The checkpoint has format {}, which needs a newer fleetlio: this one reads up to {}.", head.format,
                    Archive::kVersion));
  }
  TransferMessage(archive, head.start);
  bool finished = head.summary.has_value();
  archive(head.last_input, head.last_pose_chunk, head.outputs.last, head.outputs.newest, head.engine, finished);
  if (finished) TransferMessage(archive, head.summary ? *head.summary : head.summary.emplace());
}

}  // namespace

std::string EncodeHead(RunHead head) {
  std::string bytes;
  Archive archive = Archive::Writing(bytes);
  TransferHead(archive, head);
  return bytes;
}

RunHead DecodeHead(std::string_view bytes) {
  RunHead head;
  Archive archive = Archive::Reading(bytes);
  TransferHead(archive, head);
  return head;
}

}  // namespace fleetlio
