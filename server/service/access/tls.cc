#include "server/service/access/tls.h"

#include <fmt/core.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/security/tls_certificate_provider.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include "server/service/access/text_file.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

constexpr unsigned kRefreshIntervalS = 1;

struct PemFile {
  PemFile(const char* its_flag, const std::string& its_path) : flag(its_flag), path(its_path.c_str()) {
    ReadTextFile(path, flag);  // Says better than OpenSSL why a file cannot be read.
  }

  void Require(bool condition, std::string_view complaint) const {
    if (condition) return;
    const char* reason = ERR_reason_error_string(ERR_peek_error());
    throw StatusError(absl::StatusCode::kInvalidArgument,
                      fmt::format("{} {}: {}{}.", flag, path, complaint,
                                  reason != nullptr ? fmt::format(" ({})", reason) : std::string()));
  }

  const char* flag;
  const char* path;
};

}  // namespace

void CheckTlsFiles(const TlsFiles& files) {
  if (files.certificate.empty()) return;
  const std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)> owner(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  SSL_CTX* const context = owner.get();
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return -1; });  // Never asks the terminal.

  const PemFile certificate("--tls-cert", files.certificate);
  certificate.Require(SSL_CTX_use_certificate_chain_file(context, certificate.path) == 1,
                      "It holds no usable certificate in PEM");
  const X509* leaf = SSL_CTX_get0_certificate(context);
  certificate.Require(X509_cmp_current_time(X509_get0_notAfter(leaf)) > 0, "The certificate has expired");

  const PemFile key("--tls-key", files.key);
  key.Require(
      SSL_CTX_use_PrivateKey_file(context, key.path, SSL_FILETYPE_PEM) == 1 && SSL_CTX_check_private_key(context) == 1,
      "It must hold the private key of --tls-cert, in PEM and without a passphrase");

  if (files.client_ca.empty()) return;
  const PemFile authority("--tls-client-ca", files.client_ca);
  authority.Require(SSL_CTX_load_verify_file(context, authority.path) == 1, "It holds no usable certificate in PEM");
}

std::shared_ptr<grpc::ServerCredentials> MakeCredentials(const TlsFiles& files) {
  if (files.certificate.empty()) return grpc::InsecureServerCredentials();
  grpc::experimental::TlsServerCredentialsOptions options(
      std::make_shared<grpc::experimental::FileWatcherCertificateProvider>(files.key, files.certificate,
                                                                           files.client_ca, kRefreshIntervalS));
  options.watch_identity_key_cert_pairs();
  if (!files.client_ca.empty()) {
    options.watch_root_certs();
    options.set_cert_request_type(GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  }
  return grpc::experimental::TlsServerCredentials(options);
}

}  // namespace fleetlio
