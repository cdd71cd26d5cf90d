#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

namespace fleetlio::testing {

// A running tests/support/postgres.py. The cluster goes with this object, or with the process.
class Cluster {
 public:
  // Each setting is NAME=VALUE.
  explicit Cluster(std::vector<std::string> settings = {});
  Cluster(const Cluster&) = delete;
  Cluster& operator=(const Cluster&) = delete;
  ~Cluster();

  const std::string& url() const { return url_; }
  // Such as "stop", "start", "kill", "pause" or "resume".
  void Do(const std::string& method) const;

 private:
  std::string ReadLine() const;

  pid_t script_ = 0;
  int socket_ = -1;
  std::string url_;
};

}  // namespace fleetlio::testing
