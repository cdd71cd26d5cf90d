#pragma once

#include <libpq-fe.h>

#include <memory>
#include <string>

#include "server/store/status_error.h"

namespace fleetlio::postgres {

// The other end has closed the link, or it is broken.
class LinkLost : public StatusError {
 public:
  using StatusError::StatusError;
};

// One session with the server. No call waits long on a silent one: a stalled server's kernel still answers keepalives,
// so libpq is used without blocking. After any failure the link is useless.
class Link {
 public:
  using Result = std::unique_ptr<PGresult, void (*)(PGresult*)>;

  // Throws INVALID_ARGUMENT if trying again cannot help, and UNAVAILABLE otherwise.
  explicit Link(const std::string& url);

  PGconn* handle() const { return handle_.get(); }
  // Takes what one of libpq's PQsend functions returned, and gives the last result.
  Result Await(int sent);

 private:
  void Wait(short events) const;
  void Receive(short events) const;
  [[noreturn]] void FailLink() const;

  std::unique_ptr<PGconn, void (*)(PGconn*)> handle_;
};

}  // namespace fleetlio::postgres
