#include "server/service/insight/monitor.h"

#include <civetweb.h>
#include <fmt/core.h>

#include <memory>

#include "server/service/insight/log.h"

namespace fleetlio {
namespace {

constexpr int kOk = 200;
constexpr int kNotFound = 404;
constexpr int kMethodNotAllowed = 405;
constexpr int kUnavailable = 503;
constexpr int kProbeTimeoutMs = 3000;

int Reply(mg_connection* connection, int status, std::string_view body) {
  std::string reply = fmt::format(
      "HTTP/1.1 {} {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\nContent-Length: {}\r\n"
      "Allow: GET, HEAD\r\nConnection: close\r\n\r\n",
      status, mg_get_response_code_text(connection, status), body.size());
  if (std::string_view(mg_get_request_info(connection)->request_method) != "HEAD") reply += body;
  mg_write(connection, reply.data(), reply.size());
  return status;
}

}  // namespace

Monitor::~Monitor() {
  if (context_ != nullptr) mg_stop(context_);
}

bool Monitor::Start(const std::string& address) {
  mg_callbacks callbacks{};
  callbacks.begin_request = [](mg_connection* connection) {
    return static_cast<const Monitor*>(mg_get_request_info(connection)->user_data)->Answer(connection);
  };
  callbacks.log_message = [](const mg_connection*, const char* message) {
    Log(LogLevel::kDebug, message);
    return 1;
  };
  const char* options[] = {"listening_ports",    address.c_str(), "num_threads", "4",
                           "request_timeout_ms", "2000",          nullptr};
  mg_init_library(0);
  context_ = mg_start(&callbacks, this, options);
  return context_ != nullptr;
}

int Monitor::port() const {
  mg_server_port bound{};
  mg_get_server_ports(context_, 1, &bound);
  return bound.port;
}

int Monitor::Answer(mg_connection* connection) const {
  const mg_request_info& request = *mg_get_request_info(connection);
  const std::string_view method = request.request_method;
  const std::string_view path = request.local_uri != nullptr ? request.local_uri : "";
  if (method != "GET" && method != "HEAD") return Reply(connection, kMethodNotAllowed, "Only GET and HEAD.\n");
  if (path == "/metrics") return Reply(connection, kOk, metrics_.Text());
  if (path == "/healthz") return Reply(connection, kOk, "alive\n");
  if (path != "/readyz") return Reply(connection, kNotFound, "There are /metrics, /readyz and /healthz.\n");
  return readiness_.is_ready() ? Reply(connection, kOk, "ready\n") : Reply(connection, kUnavailable, "not ready\n");
}

absl::Status ProbeReadiness(const std::string& host, int port) {
  mg_init_library(0);
  char error[256] = "";
  const std::unique_ptr<mg_connection, decltype(&mg_close_connection)> connection(
      mg_connect_client(host.c_str(), port, /*use_ssl=*/0, error, sizeof error), mg_close_connection);
  if (connection == nullptr || mg_printf(connection.get(), "GET /readyz HTTP/1.0\r\n\r\n") <= 0 ||
      mg_get_response(connection.get(), error, sizeof error, kProbeTimeoutMs) < 0) {
    return absl::UnavailableError(fmt::format(
        "No HTTP answer from port {} of {}, which should be a server's --metrics-listen: {}", port, host, error));
  }
  const bool is_ready = mg_get_response_info(connection.get())->status_code == kOk;
  return is_ready ? absl::OkStatus() : absl::UnavailableError("The server is not ready.");
}

}  // namespace fleetlio
