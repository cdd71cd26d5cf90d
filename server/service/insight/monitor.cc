#include "server/service/insight/monitor.h"

#include <fmt/core.h>
#include <httplib.h>

#include <chrono>

namespace fleetlio {
namespace {

using namespace std::chrono_literals;

constexpr int kOk = 200;
constexpr int kNotFound = 404;
constexpr int kMethodNotAllowed = 405;
constexpr int kUnavailable = 503;
constexpr size_t kThreads = 4;

void Reply(httplib::Response& response, int status, const std::string& body) {
  response.status = status;
  response.set_header("Allow", "GET, HEAD");
  response.set_content(body, "text/plain; version=0.0.4; charset=utf-8");
}

}  // namespace

Monitor::Monitor(const Metrics& metrics, const Readiness& readiness) : metrics_(metrics), readiness_(readiness) {}

Monitor::~Monitor() {
  if (listener_.joinable()) http_->stop();
}

std::optional<int> Monitor::Start(const std::string& host, int port) {
  http_ = std::make_unique<httplib::Server>();
  http_->new_task_queue = [] { return new httplib::ThreadPool(kThreads); };
  http_->set_keep_alive_max_count(1).set_keep_alive_timeout(2).set_read_timeout(2s).set_write_timeout(2s);
  // By default, a second server could share the port.
  http_->set_socket_options([](int socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
  // Before routing, so that no body is read.
  http_->set_pre_routing_handler([this](const httplib::Request& request, httplib::Response& response) {
    Answer(request, response);
    return httplib::Server::HandlerResponse::Handled;
  });
  const int bound = port == 0 ? http_->bind_to_any_port(host) : http_->bind_to_port(host, port) ? port : -1;
  if (bound < 0) return std::nullopt;
  listener_ = std::jthread([this] { http_->listen_after_bind(); });
  while (!http_->is_running()) std::this_thread::sleep_for(1ms);  // Until then `stop` would do nothing.
  return bound;
}

void Monitor::Answer(const httplib::Request& request, httplib::Response& response) const {
  if (request.method != "GET" && request.method != "HEAD") {
    return Reply(response, kMethodNotAllowed, "Only GET and HEAD.\n");
  }
  if (request.path == "/metrics") return Reply(response, kOk, metrics_.Text());
  if (request.path == "/healthz") return Reply(response, kOk, "alive\n");
  if (request.path != "/readyz") return Reply(response, kNotFound, "There are /metrics, /readyz and /healthz.\n");
  return readiness_.is_ready() ? Reply(response, kOk, "ready\n") : Reply(response, kUnavailable, "not ready\n");
}

absl::Status ProbeReadiness(const std::string& host, int port) {
  httplib::Client client(host, port);
  client.set_connection_timeout(3s);
  client.set_read_timeout(3s);
  const httplib::Result answer = client.Get("/readyz");
  if (!answer) {
    return absl::UnavailableError(
        fmt::format("No HTTP answer from port {} of {}, which should be a server's --metrics-listen.", port, host));
  }
  return answer->status == kOk ? absl::OkStatus() : absl::UnavailableError("The server is not ready.");
}

}  // namespace fleetlio
