#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "proto/cpp/limits.h"
#include "server/service/access/tls.h"
#include "server/service/insight/log.h"
#include "server/service/tracks/track_policy.h"

namespace fleetlio {

// The widest vector instructions that kernels use.
enum class Vectors { kAuto, kAvx2, kSse4, kNone };

// What an operator chooses. settings.cc gives each its name, range and help.
struct ServerOptions {
  std::string listen = "127.0.0.1:50051";
  std::string store;  // empty for one that vanishes with the server
  std::vector<std::filesystem::path> plugin_dirs;
  int threads = 0;  // until set, or derived from the machine
  Vectors vectors = Vectors::kAuto;

  TlsFiles tls;
  std::string token_file;
  bool insecure = false;

  TrackPolicy tracks;
  int max_watchers = 256;
  int max_tenant_watchers = 0;  // 0 for no limit but the server's
  int max_message_mib = codec::kMaxMessageBytes >> 20;
  int map_memory_mib = 256;  // for the tiles of each map version in use

  double drain_delay_s = 0;
  double drain_timeout_s = 5;

  std::string metrics_listen;
  LogLevel log_level = LogLevel::kInfo;
  LogFormat log_format = LogFormat::kText;
};

constexpr size_t BytesOfMib(double mib) { return static_cast<size_t>(mib * (1 << 20)); }

}  // namespace fleetlio
