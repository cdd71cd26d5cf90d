#include "client/cli/viewer/gateway.h"

#include <absl/strings/ascii.h>
#include <fmt/core.h>
#include <httplib.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <mutex>

#include "client/cli/support/failure.h"

namespace fleetlio::cli {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

constexpr char kLoopback[] = "127.0.0.1";
constexpr size_t kThreads = 32;  // An open page holds one for its watch.
constexpr size_t kMostRequestBytes = 8192;

httplib::Headers GuardingHeaders() {
  return {{"Content-Security-Policy",
           "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
           "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"},
          {"Cross-Origin-Opener-Policy", "same-origin"},
          {"Cross-Origin-Resource-Policy", "same-origin"},
          {"Referrer-Policy", "same-origin"},
          {"X-Content-Type-Options", "nosniff"},
          {"Cache-Control", "no-store"}};
}

// With any port, since an SSH tunnel may change that.
bool NamesLoopback(std::string host) {
  const size_t colon = host.rfind(':');
  if (colon != std::string::npos && std::ranges::all_of(host.substr(colon + 1), absl::ascii_isdigit)) host.erase(colon);
  return host == kLoopback || host == "localhost" || host == "[::1]";
}

// Takes the same time wherever the first difference is.
bool StartsWithSecret(std::string_view path, std::string_view root) {
  if (path.size() < root.size()) return false;
  int differences = 0;
  for (size_t i = 0; i < root.size(); ++i) differences |= path[i] ^ root[i];
  return differences == 0;
}

// Null for a request that may pass.
const char* WhyRefused(const httplib::Request& request, std::string_view root) {
  const std::string host = request.get_header_value("Host");
  if (!NamesLoopback(host)) return "The viewer answers only to the names of loopback.\n";
  const bool needs_origin = request.method != "GET" || request.has_header("Origin");
  if (needs_origin && request.get_header_value("Origin") != "http://" + host) {
    return "The viewer answers only to its own page.\n";
  }
  return StartsWithSecret(request.path, root) ? nullptr : "Open the whole URL that fleetlio printed.\n";
}

void Guard(httplib::Server& http, const std::string& root) {
  http.set_default_headers(GuardingHeaders());
  http.set_payload_max_length(kMostRequestBytes);
  // The body of a refused request stays unread, and must not be taken for the next request.
  http.set_keep_alive_max_count(1);
  http.set_pre_routing_handler([root](const httplib::Request& request, httplib::Response& response) {
    const char* const reason = WhyRefused(request, root);
    if (reason == nullptr) return httplib::Server::HandlerResponse::Unhandled;
    response.status = 403;
    response.set_content(reason, "text/plain");
    return httplib::Server::HandlerResponse::Handled;
  });
}

std::string ReadAsset(const std::string& name) {
  const fs::path path = fs::read_symlink("/proc/self/exe").parent_path().parent_path() / "share/fleetlio/viewer" / name;
  std::ifstream file(path, std::ios::binary);
  if (!file) {
    throw std::runtime_error(
        fmt::format("The viewer's file {} is missing. In a checkout, `./dev build` makes it.", path.string()));
  }
  return {std::istreambuf_iterator<char>(file), {}};
}

void ServeAssets(httplib::Server& http, const std::string& root) {
  for (const auto& [name, type] : {std::pair<std::string, std::string>("index.html", "text/html; charset=utf-8"),
                                   {"viewer.js", "text/javascript"},
                                   {"viewer.css", "text/css"},
                                   {"icon.svg", "image/svg+xml"},
                                   {"licenses.txt", "text/plain; charset=utf-8"}}) {
    const auto serve = [type, bytes = ReadAsset(name)](const httplib::Request&, httplib::Response& response) {
      // Given as a string, it would be compressed for each request, which takes a second.
      response.set_content_provider(bytes.size(), type, [&bytes](size_t first, size_t size, httplib::DataSink& sink) {
        return first < bytes.size() && sink.write(bytes.data() + first, std::min(size, bytes.size() - first));
      });
    };
    http.Get(name == "index.html" ? root : root + name, serve);
  }
}

// The answer to one call. It is stopped once the page has gone.
class FrameWriter {
 public:
  enum class Kind : char { kMessage, kEnd, kHeartbeat };

  explicit FrameWriter(httplib::DataSink& sink) : sink_(sink) {}

  bool Write(Kind kind, std::string_view content) {
    std::string frame(1, static_cast<char>(kind));
    for (const int shift : {24, 16, 8, 0}) frame += static_cast<char>(content.size() >> shift);
    frame += content;
    const std::scoped_lock lock(mutex_);
    if (!stop.stop_requested() && !sink_.write(frame.data(), frame.size())) stop.request_stop();
    return !stop.stop_requested();
  }

  std::stop_source stop;

 private:
  httplib::DataSink& sink_;
  std::mutex mutex_;
  std::condition_variable_any nap_;
  // Only a write shows that a page has gone, and a quiet fleet causes none.
  std::jthread heart_{[this](const std::stop_token& done) {
    std::mutex own;
    std::unique_lock lock(own);
    while (!nap_.wait_for(lock, done, 1s, [&] { return done.stop_requested(); })) Write(Kind::kHeartbeat, {});
  }};
};

bool Answer(const Relay& relay, const std::string& method, const std::string& request, const std::stop_token& closing,
            httplib::DataSink& sink) {
  {
    FrameWriter frames(sink);
    const std::stop_callback close(closing, [&] { frames.stop.request_stop(); });
    const auto send = [&](const google::protobuf::MessageLite& message) {
      if (!frames.Write(FrameWriter::Kind::kMessage, message.SerializeAsString())) throw std::runtime_error("Stopped.");
    };
    absl::Status status;
    try {
      status = relay.Call(method, request, send, frames.stop.get_token());
    } catch (const std::exception& error) {
      status = absl::InternalError(error.what());
    }
    const std::string end = static_cast<char>(status.code()) + std::string(status.message());
    if (!frames.Write(FrameWriter::Kind::kEnd, end)) return false;
  }
  sink.done();
  return true;
}

void ServeCalls(httplib::Server& http, const std::string& root, const Relay& relay, const std::stop_token& closing) {
  http.Post(root + R"(([\w.]{1,64}/\w{1,64}))",
            [&relay, closing](const httplib::Request& request, httplib::Response& response) {
              response.set_chunked_content_provider(
                  "application/octet-stream",
                  [&relay, closing, method = request.matches[1].str(), body = request.body](
                      size_t, httplib::DataSink& sink) { return Answer(relay, method, body, closing, sink); });
            });
}

int Bind(httplib::Server& http, std::optional<int> port) {
  // The library's own choice, SO_REUSEPORT, would let two viewers share a port.
  http.set_socket_options([](int socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
  const int wanted = port.value_or(Gateway::kUsualPort);
  if (wanted != 0 && http.bind_to_port(kLoopback, wanted)) return wanted;
  if (port.value_or(0) != 0) {
    throw Refusal(fmt::format("The viewer cannot use port {}: it is taken or reserved. --port 0 takes any.", wanted));
  }
  const int bound = http.bind_to_any_port(kLoopback);
  if (bound < 0) throw std::runtime_error("The viewer cannot listen on loopback.");
  return bound;
}

}  // namespace

Gateway::Gateway(const Relay& relay, std::optional<int> port, const std::string& secret)
    : http_(std::make_unique<httplib::Server>()) {
  const std::string root = '/' + secret + '/';
  Guard(*http_, root);
  ServeAssets(*http_, root);
  ServeCalls(*http_, root, relay, closing_.get_token());
  http_->new_task_queue = [] { return new httplib::ThreadPool(kThreads); };
  http_->set_tcp_nodelay(true);
  http_->set_write_timeout(30s);  // A page that is busy drawing reads nothing.
  url_ = fmt::format("http://{}:{}{}", kLoopback, Bind(*http_, port), root);
  listener_ = std::jthread([this] { http_->listen_after_bind(); });
  while (!http_->is_running()) std::this_thread::sleep_for(1ms);  // Until then `stop` would do nothing.
}

Gateway::~Gateway() {
  closing_.request_stop();
  http_->stop();
}

}  // namespace fleetlio::cli
