#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/cli/support/console.h"
#include "client/cli/support/failure.h"

// The subcommands, each in the source file of its name. main.cc fills in their arguments and says what each means.
namespace fleetlio::cli {

inline constexpr double kReconnectForS = 60;

struct ServerArguments {
  std::string address;
  std::string token_file;
  std::string ca_file;
  std::string cert_file;
  std::string key_file;
  std::string server_name;
  bool tls = false;
  bool insecure = false;

  std::string store;
  int threads = 0;
  std::vector<std::string> plugin_dirs;
};

struct ViewerArguments {
  std::optional<int> port;
  bool no_browser = false;
};

struct RunArguments {
  std::string recording;
  std::vector<std::string> lidar_topics;
  std::string imu_topic;
  std::vector<std::string> extrinsics;
  double rate = 0;

  ServerArguments server;
  std::string track_id;
  std::string encoding = "raw";
  double delta_resolution_m = 0;
  bool live = false;
  double reconnect_for_s = kReconnectForS;

  std::string estimator;
  std::string map_plugin;
  std::string config;
  std::vector<std::string> settings;

  std::optional<std::string> save_map;
  std::optional<std::string> localize_in;
  uint32_t map_version = 0;
  std::optional<std::string> initial_pose;

  std::string out;
  std::vector<std::string> exports;
  double dense_resolution_m = 0;
  std::string base_frame;
  std::string base_extrinsic;

  bool view = false;
  ViewerArguments viewer;
};

struct LoadtestArguments {
  // Of these, the recording, which may be empty, its topics, the tracking, the encoding and the server.
  RunArguments run;
  std::vector<int> robots{20};
  double duration_s = 20;
  double deadline_ms = 50;
  bool json = false;
};

struct InspectArguments {
  std::string recording;
  bool json = false;
};

struct EvalArguments {
  std::string estimate;
  std::string ground_truth;
  double delta = 1;
  std::string delta_unit = "frames";
  double max_gap_s = 2;
  bool no_align = false;
  bool json = false;
};

struct SimulateArguments {
  std::string out;
  uint64_t seed = 1;
  double duration_s = 30;
  std::string scene = "yard";
  std::string motion = "from-rest";
  bool new_ground = false;
  double speed_mps = 2;
  std::string pattern = "spinning";
  int beams = 32;
  int columns = 512;
  bool instantaneous = false;
  double imu_rate_hz = 200;
  std::vector<std::string> extrinsics{"0.1 -0.05 0.15 0 0 0 1"};
  std::array<double, 3> mounting_deg{};
};

struct OptionsArguments {
  ServerArguments server;
  bool markdown = false;
  bool json = false;
};

struct MapsArguments {
  ServerArguments server;
  std::string name;
  uint32_t version = 0;
  std::string track_id;
  std::string file;
  double resolution_m = 0;
  bool json = false;
};

struct TracksArguments {
  ServerArguments server;
  std::string track_id;
  std::string kind = "odometry";
  std::optional<int64_t> from_ns;
  std::optional<int64_t> to_ns;
  std::string pose;
  double radius_m = 0;
  bool json = false;
};

struct WatchArguments {
  ServerArguments server;
  std::vector<std::string> track_ids;
  double reconnect_for_s = kReconnectForS;
  bool json = false;
};

struct ViewArguments {
  ServerArguments server;
  ViewerArguments viewer;
};

ExitStatus Run(const RunArguments& arguments, Console& console);
ExitStatus Loadtest(const LoadtestArguments& arguments, Console& console);
ExitStatus Inspect(const InspectArguments& arguments, Console& console);
ExitStatus Eval(const EvalArguments& arguments);
ExitStatus Simulate(const SimulateArguments& arguments, Console& console);
ExitStatus Options(const OptionsArguments& arguments, Console& console);

// maps.cc
ExitStatus ListMaps(const MapsArguments& arguments, Console& console);
ExitStatus SaveMap(const MapsArguments& arguments, Console& console);
ExitStatus ImportMap(const MapsArguments& arguments, Console& console);
ExitStatus ExportMap(const MapsArguments& arguments, Console& console);
ExitStatus DeleteMap(const MapsArguments& arguments, Console& console);

// tracks.cc
ExitStatus ListTracks(const TracksArguments& arguments, Console& console);
ExitStatus PrintTrajectory(const TracksArguments& arguments, Console& console);
ExitStatus HintTrack(const TracksArguments& arguments, Console& console);
ExitStatus DeleteTrack(const TracksArguments& arguments, Console& console);

ExitStatus Watch(const WatchArguments& arguments, Console& console);
ExitStatus View(const ViewArguments& arguments, Console& console);

}  // namespace fleetlio::cli
