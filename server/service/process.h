#pragma once

#include <chrono>

#include "server/service/settings/server_options.h"

// What concerns the process as a whole. Both come before any thread starts.
namespace fleetlio {

// Sets up the heap, the scheduling policy and the vector instructions. Throws StatusError if the processor lacks those.
void TuneProcess(const ServerOptions& options);

// Takes over SIGINT, SIGTERM and SIGHUP. Only for the main thread.
class Signals {
 public:
  // For a child, the end of standard input is a request to stop too.
  explicit Signals(bool is_child);
  Signals(const Signals&) = delete;
  Signals& operator=(const Signals&) = delete;
  ~Signals();

  // Returns whether the process was asked to stop. SIGHUP only ends the wait early.
  bool WaitForStop(std::chrono::milliseconds longest) const;

  bool is_child() const { return is_child_; }

 private:
  int descriptor_ = -1;
  const bool is_child_;
};

}  // namespace fleetlio
