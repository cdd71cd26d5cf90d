#pragma once

#include "client/cli/commands.h"
#include "client/cli/viewer/gateway.h"

namespace fleetlio::cli {

// A view of a server's fleet in the browser, for as long as this object lives. Making one prints its URL.
class Viewer {
 public:
  Viewer(const ViewerArguments& arguments, const client::Client& client, Console& console);

  Relay& relay() { return relay_; }

  // Returns after Ctrl-C. Needs `CatchInterruptions`.
  void ServeUntilInterrupted(Console& console) const;

 private:
  Relay relay_;
  Gateway gateway_;
};

}  // namespace fleetlio::cli
