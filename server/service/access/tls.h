#pragma once

#include <memory>
#include <string>

namespace grpc {
class ServerCredentials;
}

namespace fleetlio {

// Paths of PEM files. Without a certificate there is no TLS; with a client CA, every client needs a certificate from
// it.
struct TlsFiles {
  std::string certificate;
  std::string key;
  std::string client_ca;
};

// Throws StatusError, with the file and the cause. gRPC itself would start, and then fail each handshake.
void CheckTlsFiles(const TlsFiles& files);

// Credentials that follow the files as they are replaced.
std::shared_ptr<grpc::ServerCredentials> MakeCredentials(const TlsFiles& files);

}  // namespace fleetlio
