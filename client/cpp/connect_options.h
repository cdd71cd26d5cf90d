#pragma once

#include <chrono>
#include <filesystem>
#include <string>

namespace fleetlio::client {

struct ConnectOptions {
  // How long to wait for the server to accept the connection, and to answer a single call.
  std::chrono::milliseconds timeout{5'000};
  // The same for listing and deleting maps and tracks. Saves and streams take as long as they need.
  std::chrono::milliseconds store_timeout{120'000};

  // Use TLS, and trust the system's certificate authorities. Any of the next four turns TLS on too.
  bool tls = false;
  // Trust only the authorities in this PEM file.
  std::filesystem::path ca_file;
  // This client's certificate chain and private key, in PEM, for a server that asks for them.
  std::filesystem::path cert_file;
  std::filesystem::path key_file;
  // The name in the server's certificate, if it is not the address's.
  std::string server_name;

  // A bearer token, sent with every call. Without TLS it goes only to loopback or a Unix socket.
  std::string token;
  // Send it in clear to any address, as inside a tunnel.
  bool allow_token_in_clear = false;
};

}  // namespace fleetlio::client
