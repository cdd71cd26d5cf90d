#include "server/service/settings/checks.h"

#include <fmt/format.h>

#include "server/service/access/token_file.h"
#include "server/service/listen_address.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

void Require(bool condition, const std::string& complaint) {
  if (!condition) throw StatusError(absl::StatusCode::kInvalidArgument, complaint);
}

std::vector<std::string_view> MissingProtections(const ServerOptions& options) {
  std::vector<std::string_view> missing;
  if (options.tls.certificate.empty()) missing.emplace_back("TLS (--tls-cert and --tls-key)");
  if (options.token_file.empty() && options.tls.client_ca.empty()) {
    missing.emplace_back("authentication (--token-file or --tls-client-ca)");
  }
  return missing;
}

void CheckConsistency(const ServerOptions& options) {
  CheckListenAddress(options.listen);
  Require(options.metrics_listen.empty() || SplitAddress(options.metrics_listen),
          fmt::format("--metrics-listen '{}' is not HOST:PORT.", options.metrics_listen));
  const TlsFiles& tls = options.tls;
  Require(tls.certificate.empty() == tls.key.empty(), "--tls-cert and --tls-key need each other.");
  Require(tls.client_ca.empty() || !tls.certificate.empty(), "--tls-client-ca needs --tls-cert and --tls-key.");
  Require(options.insecure || !IsExposed(options),
          fmt::format("{} is beyond loopback. Add {}, or pass --insecure if the network itself is trusted.",
                      options.listen, fmt::join(MissingProtections(options), " and ")));
}

bool IsHere(const std::string& path) {
  std::error_code unreachable;
  return std::filesystem::exists(path, unreachable);
}

}  // namespace

void CheckWithoutServing(const ServerOptions& options) {
  CheckConsistency(options);
  const std::string& store = options.store;
  Require(store.empty() || store.starts_with("sqlite:") || store.starts_with("postgresql://") ||
              store.starts_with("postgres://"),
          "--store is neither sqlite:PATH nor postgresql://...");
  const TlsFiles& tls = options.tls;
  if (IsHere(tls.certificate) && IsHere(tls.key)) {
    CheckTlsFiles({tls.certificate, tls.key, IsHere(tls.client_ca) ? tls.client_ca : ""});
  }
  if (IsHere(options.token_file)) ParseTokenFile(ReadTokenFile(options.token_file), options.token_file);
}

void CheckBeforeServing(const ServerOptions& options) {
  CheckConsistency(options);
  CheckTlsFiles(options.tls);
  for (const std::filesystem::path& directory : options.plugin_dirs) {
    Require(std::filesystem::is_directory(directory),
            fmt::format("--plugin-dir: '{}' is not a folder.", directory.string()));
  }
  CheckSocketIsFree(options.listen);
}

bool IsExposed(const ServerOptions& options) {
  return !IsLoopback(options.listen) && !MissingProtections(options).empty();
}

}  // namespace fleetlio
