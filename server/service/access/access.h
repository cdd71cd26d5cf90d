#pragma once

#include <filesystem>
#include <memory>

#include "server/service/access/caller.h"

namespace grpc {
class ServerContextBase;
}

namespace fleetlio {

// What a call is for. Where it names a track, a robot must also own that.
enum class Action {
  kDescribeServer,  // every role
  kReadMaps,        // every role
  kReadTrack,       // every role
  kWriteTrack,      // robots and admins
  kObserveFleet,    // observers and admins
  kManage,          // admins
};

// Decides who may call what. Safe from any thread.
class Access {
 public:
  // With an empty path, everyone is an admin of the default tenant. Throws StatusError if the file is unusable.
  explicit Access(const std::filesystem::path& token_file);
  ~Access();

  // Throws StatusError: UNAUTHENTICATED without a known token, PERMISSION_DENIED if its role may not do that.
  Caller Admit(const grpc::ServerContextBase& context, Action action) const;

  // Takes up a changed token file, and revokes the callers whose tokens it no longer has. Returns false while the file
  // is unusable, which leaves the tokens as they were. For one thread at a time.
  bool Reload();

 private:
  class Tokens;

  std::unique_ptr<Tokens> tokens_;
};

}  // namespace fleetlio
