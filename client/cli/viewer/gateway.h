#pragma once

#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <thread>

#include "client/cli/viewer/relay.h"

namespace httplib {
class Server;
}

namespace fleetlio::cli {

// Serves the viewer's page on loopback, and the page's calls, for as long as it lives. All is beneath /SECRET/.
//
// A call is a POST of the serialised request to the method's name. The answer is a series of frames: a byte for the
// kind, four big-endian bytes of length, and the content. client/web/src/api/call.ts is the other end.
class Gateway {
 public:
  static constexpr int kUsualPort = 7351;

  // Port 0 is any free one. Without a port it takes the usual one if that is free. Throws if it cannot serve.
  Gateway(const Relay& relay, std::optional<int> port, const std::string& secret);
  Gateway(const Gateway&) = delete;
  Gateway& operator=(const Gateway&) = delete;
  ~Gateway();

  const std::string& url() const { return url_; }

 private:
  std::unique_ptr<httplib::Server> http_;
  std::string url_;
  std::stop_source closing_;
  std::jthread listener_;
};

}  // namespace fleetlio::cli
