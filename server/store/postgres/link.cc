#include "server/store/postgres/link.h"

#include <absl/strings/ascii.h>
#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <string_view>
#include <utility>
#include <vector>

namespace fleetlio::postgres {
namespace {

constexpr int kMaxSilenceS = 6;

// The URL may override these. A host that is gone is noticed before the silence is too long, so the next one is tried.
constexpr std::pair<const char*, const char*> kDefaultOptions[] = {{"fallback_application_name", "fleetlio"},
                                                                   {"target_session_attrs", "read-write"},
                                                                   {"connect_timeout", "2"},
                                                                   {"tcp_user_timeout", "4000"},
                                                                   {"keepalives_idle", "2"},
                                                                   {"keepalives_interval", "1"},
                                                                   {"keepalives_count", "3"}};

// The server gives up first, so that nothing runs on for a client that has left. A frozen replica loses its locks
// before a statement that waits for them is given up.
constexpr char kSessionSettings[] = R"(
  SET search_path = fleetlio; SET jit = off; SET statement_timeout = '5s'; SET idle_in_transaction_session_timeout = '4s';
  SET tcp_user_timeout = 4000; SET tcp_keepalives_idle = 2; SET tcp_keepalives_interval = 1; SET tcp_keepalives_count = 3)";

std::string Says(const char* message) {
  std::string line = message;
  std::ranges::replace_if(line, absl::ascii_isspace, ' ');
  absl::RemoveExtraAsciiWhitespace(&line);
  return fmt::format("The store's database says: {}{}", line, line.ends_with('.') || line.ends_with('?') ? "" : ".");
}

// A failed connection has its SQLSTATE only in its message: a wrong user or password, no such database, or no right to
// it.
bool IsRefusal(PGconn* handle) {
  const std::string_view message = PQerrorMessage(handle);
  return PQconnectionNeedsPassword(handle) != 0 ||
         std::ranges::any_of(std::array{" 28000: ", " 28P01: ", " 3D000: ", " 42501: "},
                             [&](const char* state) { return message.find(state) != std::string_view::npos; });
}

[[noreturn]] void FailStatement(const PGresult* result) {
  const char* const found = PQresultErrorField(result, PG_DIAG_SQLSTATE);
  if (found == nullptr) throw LinkLost(absl::StatusCode::kUnavailable, Says(PQresultErrorMessage(result)));
  const std::string_view state = found;
  // The details may quote stored values.
  const std::string message = Says(PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY));
  if (state.starts_with("08") || state.starts_with("57P")) throw LinkLost(absl::StatusCode::kUnavailable, message);
  if (state.starts_with("53") || state.starts_with("54"))
    throw StatusError(absl::StatusCode::kResourceExhausted, message);
  if (state == "XX001" || state == "XX002") throw StatusError(absl::StatusCode::kDataLoss, message);
  if (state.starts_with("42")) throw StatusError(absl::StatusCode::kFailedPrecondition, message);
  throw StatusError(absl::StatusCode::kUnavailable, message);
}

}  // namespace

Link::Link(const std::string& url) : handle_(nullptr, PQfinish) {
  std::vector<const char*> names;
  std::vector<const char*> values;
  for (const auto& [name, value] : kDefaultOptions) {
    names.push_back(name);
    values.push_back(value);
  }
  names.insert(names.end(), {"dbname", nullptr});
  values.insert(values.end(), {url.c_str(), nullptr});

  handle_.reset(PQconnectStartParams(names.data(), values.data(), 1));
  if (handle_ == nullptr) throw std::bad_alloc();
  if (PQstatus(handle()) == CONNECTION_BAD) {
    const bool has_bad_option = PQpingParams(names.data(), values.data(), 1) == PQPING_NO_ATTEMPT;
    throw StatusError(has_bad_option ? absl::StatusCode::kInvalidArgument : absl::StatusCode::kUnavailable,
                      Says(PQerrorMessage(handle())));
  }
  PQsetNoticeProcessor(handle(), [](void*, const char*) {}, nullptr);
  PQsetErrorVerbosity(handle(), PQERRORS_VERBOSE);
  for (auto step = PGRES_POLLING_WRITING; step != PGRES_POLLING_OK; step = PQconnectPoll(handle())) {
    if (step == PGRES_POLLING_FAILED) {
      const std::string message = PQerrorMessage(handle());
      throw StatusError(IsRefusal(handle()) ? absl::StatusCode::kInvalidArgument : absl::StatusCode::kUnavailable,
                        Says(message.substr(0, message.rfind("LOCATION:")).c_str()));
    }
    Wait(step == PGRES_POLLING_READING ? POLLIN : POLLOUT);
  }
  PQsetErrorVerbosity(handle(), PQERRORS_TERSE);
  if (PQsetnonblocking(handle(), 1) != 0) FailLink();
  Await(PQsendQuery(handle(), kSessionSettings));
}

Link::Result Link::Await(int sent) {
  if (sent == 0) FailLink();
  while (const int unsent = PQflush(handle())) {
    if (unsent < 0) FailLink();
    Receive(POLLIN | POLLOUT);
  }
  for (Result last(nullptr, PQclear);;) {
    while (PQisBusy(handle()) != 0) Receive(POLLIN);
    Result next(PQgetResult(handle()), PQclear);
    if (next == nullptr) return last;
    if (PQresultStatus(next.get()) == PGRES_FATAL_ERROR) FailStatement(next.get());
    last = std::move(next);
  }
}

void Link::Wait(short events) const {
  pollfd socket{.fd = PQsocket(handle()), .events = events};
  if (TEMP_FAILURE_RETRY(poll(&socket, 1, kMaxSilenceS * 1000)) > 0) return;
  throw StatusError(absl::StatusCode::kUnavailable,
                    fmt::format("The store's database has not answered for {} s.", kMaxSilenceS));
}

void Link::Receive(short events) const {
  Wait(events);
  if (PQconsumeInput(handle()) == 0) FailLink();
}

void Link::FailLink() const { throw LinkLost(absl::StatusCode::kUnavailable, Says(PQerrorMessage(handle()))); }

}  // namespace fleetlio::postgres
