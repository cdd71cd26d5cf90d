#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <functional>

#include "client/cli/commands.h"
#include "client/recording/error.h"

namespace fleetlio::cli {
namespace {

constexpr char kRecordingHelp[] = "A ROS 1 or ROS 2 bag, an MCAP file, or a folder of sweeps";
constexpr char kJsonHelp[] = "Print JSON";

// CLI::Range lets "nan" through.
CLI::Validator Between(double least, double greatest) {
  const auto check = [=](const std::string& text) {
    double value = 0;
    const bool within = CLI::detail::lexical_cast(text, value) && value >= least && value <= greatest;
    return within ? std::string() : fmt::format("{} is not a number from {} to {}", text, least, greatest);
  };
  return {check, ""};
}

// A script's unset variable must not choose another server or store, or turn TLS off.
CLI::Validator Filled() {
  return {[](const std::string& text) { return text.empty() ? "the value is empty" : std::string(); }, ""};
}

// Each use takes one value, so that it cannot swallow the recording.
template <typename Value>
CLI::Option* AddRepeatable(CLI::App& command, const std::string& name, std::vector<Value>& values,
                           const std::string& help) {
  return command.add_option(name, values, help)->allow_extra_args(false)->take_all();
}

void AddChoice(CLI::App& command, const std::string& name, std::string& value, const std::vector<std::string>& choices,
               const std::string& help) {
  command.add_option(name, value, help)->check(CLI::IsMember(choices))->type_name("NAME")->capture_default_str();
}

// How to reach a server that already runs. Returns `--server`.
CLI::Option* AddConnectionFlags(CLI::App& command, ServerArguments& to) {
  const auto add = [&](const char* name, std::string& value, const char* type, const char* help) {
    return command.add_option(name, value, help)->check(Filled())->type_name(type);
  };
  CLI::Option* const server = add("--server", to.address, "HOST:PORT", "Use this server instead of starting one");
  add("--token-file", to.token_file, "FILE", "Holds your token for that server");
  command.add_flag("--tls", to.tls, "Use TLS, trusting the system's authorities");
  add("--ca-file", to.ca_file, "PEM", "Use TLS, trusting only these authorities");
  add("--cert-file", to.cert_file, "PEM", "Use mutual TLS, with this certificate");
  add("--key-file", to.key_file, "PEM", "The private key of that certificate");
  add("--server-name", to.server_name, "NAME", "Use TLS, expecting this name in the server's certificate");
  command.add_flag("--insecure", to.insecure, "Send the token without TLS even to another machine");
  return server;
}

void AddReconnectFlag(CLI::App& command, double& seconds) {
  command.add_option("--reconnect-for", seconds, "How long to keep calling --server after a break")
      ->check(Between(0, 1e6))
      ->type_name("SECONDS")
      ->capture_default_str();
}

void AddStoreFlag(CLI::App& command, ServerArguments& to) {
  command
      .add_option("--store", to.store,
                  "sqlite:PATH or postgresql://..., for the server started here; default: your data directory")
      ->check(Filled())
      ->type_name("URL");
}

CLI::Option* AddVersionFlag(CLI::App& command, uint32_t& version, const std::string& help) {
  return command.add_option("--map-version", version, help)->check(Between(1, UINT32_MAX))->type_name("N");
}

void AddServerFlags(CLI::App& command, ServerArguments& to) {
  AddConnectionFlags(command, to);
  AddRepeatable(command, "--plugin-dir", to.plugin_dirs, "A further folder of map plugins for the server started here")
      ->type_name("DIR");
}

std::array<CLI::Option*, 2> AddViewerFlags(CLI::App& command, ViewerArguments& to) {
  return {command.add_option("--port", to.port, "The viewer's port on 127.0.0.1; 0: any; default: 7351 if it is free")
              ->check(Between(0, 65'535))
              ->type_name("N"),
          command.add_flag("--no-browser", to.no_browser, "Only print the viewer's URL")};
}

void AddInputFlags(CLI::App& command, RunArguments& to) {
  command.option_defaults()->group("Input");
  AddRepeatable(command, "--lidar-topic", to.lidar_topics, "The clouds, if there is a choice; once for each LiDAR")
      ->type_name("TOPIC");
  command.add_option("--imu-topic", to.imu_topic, "The IMU, if there is a choice")->type_name("TOPIC");
  AddRepeatable(command, "--extrinsic", to.extrinsics,
                R"(T_imu_lidar as "x y z qx qy qz qw", in the order of --lidar-topic; default: from the recording)")
      ->type_name("POSE");
}

void AddTrackingFlags(CLI::App& command, RunArguments& to) {
  command.option_defaults()->group("Tracking");
  command.add_option("--estimator", to.estimator, "`fleetlio options` lists them")->type_name("NAME");
  command.add_option("--map-plugin", to.map_plugin, "`fleetlio options` lists them")->type_name("NAME");
  command.add_option("--config", to.config, "Options in YAML")->type_name("FILE");
  AddRepeatable(command, "--set", to.settings, "One option, which overrides --config")->type_name("KEY=VALUE");
}

void AddEncodingFlag(CLI::App& command, RunArguments& to) {
  AddChoice(command, "--encoding", to.encoding, {"raw", "compact"},
            "Send clouds as recorded, or thinned for a radio link");
}

void AddFlags(CLI::App& run, RunArguments& to) {
  run.add_option("RECORDING", to.recording, kRecordingHelp)->required()->type_name("");
  run.add_option("--out", to.out, "The folder for the results")->required()->type_name("DIR");

  AddInputFlags(run, to);
  run.add_option("--rate", to.rate, "Replay at this multiple of real time; default or 0: as fast as possible")
      ->check(Between(0, 1e6));
  AddTrackingFlags(run, to);

  run.option_defaults()->group("Stored maps");
  run.add_option("--save-map", to.save_map, "Close loops, and save the map as the next version of this name")
      ->type_name("NAME");
  CLI::Option* const map =
      run.add_option("--localize-in", to.localize_in, "Give poses in this map's frame; with --save-map, extend it")
          ->type_name("NAME");
  AddVersionFlag(run, to.map_version, "The version to localise in; default: the newest")->needs(map);
  run.add_option("--initial-pose", to.initial_pose,
                 R"(Roughly T_map_imu at the start, as "x y z qx qy qz qw"; default: search the whole map)")
      ->type_name("POSE")
      ->needs(map);

  run.option_defaults()->group("Server");
  AddServerFlags(run, to.server);
  AddStoreFlag(run, to.server);
  run.add_option("--threads", to.server.threads, "Threads of the server started here; default: one for each core")
      ->check(Between(0, 1024));
  run.add_option("--track-id", to.track_id, "The track's name on the server")->type_name("ID");

  run.option_defaults()->group("Link");
  AddEncodingFlag(run, to);
  run.add_option("--delta-resolution", to.delta_resolution_m, "Receive the map compressed, on a grid of this step")
      ->check(Between(1.0 / 1024, 32))
      ->type_name("METRES");
  run.add_flag("--live", to.live, "Drop old clouds rather than fall behind, as a robot would; at --rate 1 by default");
  AddReconnectFlag(run, to.reconnect_for_s);

  run.option_defaults()->group("Further output");
  AddRepeatable(run, "--export", to.exports, "Further formats, with commas between")
      ->delimiter(',')
      ->check(CLI::IsMember({"kitti", "ply", "vdb", "mcap"}))
      ->type_name("FORMAT");
  run.add_option("--dense-map", to.dense_resolution_m, "A map of all sweeps, with one point for each cube of this edge")
      ->check(Between(0.01, 10))
      ->type_name("METRES");
  CLI::Option* const frame =
      run.add_option("--base-frame", to.base_frame, "The trajectory of this frame of tf_static too")
          ->type_name("FRAME");
  run.add_option("--base-extrinsic", to.base_extrinsic, "The same for a frame given as T_imu_base")
      ->type_name("POSE")
      ->excludes(frame);

  run.option_defaults()->group("Viewer");
  CLI::Option* const view = run.add_flag("--view", to.view, "Show the run in a browser, and serve on until Ctrl-C");
  for (CLI::Option* flag : AddViewerFlags(run, to.viewer)) flag->needs(view);
}

void AddFlags(CLI::App& loadtest, LoadtestArguments& to) {
  loadtest.add_option("RECORDING", to.run.recording, "What each robot sends; default: a simulated 32-beam drive")
      ->type_name("");
  AddRepeatable(loadtest, "--robots", to.robots, "How many; several numbers, with commas between, give a curve")
      ->delimiter(',')
      ->check(Between(1, 2000))
      ->type_name("N")
      ->default_str(std::to_string(to.robots.front()));
  loadtest.add_option("--duration", to.duration_s, "How long to measure each number of robots")
      ->check(Between(1, 86'400))
      ->type_name("SECONDS")
      ->capture_default_str();
  loadtest.add_option("--deadline", to.deadline_ms, "A pose that takes longer is late")
      ->check(Between(1, 1e6))
      ->type_name("MS")
      ->capture_default_str();
  AddEncodingFlag(loadtest, to.run);
  loadtest.add_flag("--json", to.json, kJsonHelp);
  AddInputFlags(loadtest, to.run);
  AddTrackingFlags(loadtest, to.run);

  loadtest.option_defaults()->group("Server");
  AddServerFlags(loadtest, to.run.server);
  loadtest.add_option("--store", to.run.server.store, "For the server started here; default: a new SQLite file")
      ->type_name("URL");
  loadtest.add_option("--threads", to.run.server.threads, "Threads and cores of the server started here; default: 1")
      ->check(Between(1, 1024));
}

void AddFlags(CLI::App& inspect, InspectArguments& to) {
  inspect.add_option("RECORDING", to.recording, kRecordingHelp)->required()->type_name("");
  inspect.add_flag("--json", to.json, kJsonHelp);
}

void AddFlags(CLI::App& eval, EvalArguments& to) {
  eval.add_option("ESTIMATE", to.estimate, "A TUM or CSV trajectory")->required()->type_name("");
  eval.add_option("GROUND_TRUTH", to.ground_truth, "Likewise, on the same clock")->required()->type_name("");
  eval.option_defaults()->always_capture_default();
  eval.add_option("--delta", to.delta, "The step of the relative error")->check(Between(0.001, 1e9));
  AddChoice(eval, "--delta-unit", to.delta_unit, {"frames", "m"}, "The unit of that step");
  eval.add_option("--max-gap", to.max_gap_s, "Interpolate the ground truth over at most this many seconds")
      ->check(Between(0, 1e9));
  eval.add_flag("--no-align", to.no_align, "Both are in one frame already");
  eval.add_flag("--json", to.json, kJsonHelp);
}

void AddFlags(CLI::App& simulate, SimulateArguments& to) {
  simulate.add_option("--out", to.out, "The folder for recording.bag and ground_truth.tum")
      ->required()
      ->type_name("DIR");
  AddRepeatable(simulate, "--extrinsic", to.extrinsics, R"(T_imu_lidar as "x y z qx qy qz qw"; once for each LiDAR)")
      ->type_name("POSE");
  simulate.add_option("--mounting", to.mounting_deg, "Roll, pitch and yaw of the whole rig, in degrees")
      ->check(Between(-360, 360))
      ->type_name("DEGREES");
  simulate.option_defaults()->always_capture_default();
  simulate.add_option("--seed", to.seed, "Chooses the yard and the noise");
  simulate.add_option("--duration", to.duration_s, "In seconds")->check(Between(0.1, 86'400));
  AddChoice(simulate, "--scene", to.scene, {"yard", "tunnel"}, "What the LiDAR sees");
  AddChoice(simulate, "--motion", to.motion, {"from-rest", "moving", "hand-held", "parked"}, "How the rig moves");
  simulate.add_flag("--new-ground", to.new_ground, "Keep driving on instead of circling");
  simulate.add_option("--speed", to.speed_mps, "In m/s")->check(Between(0, 50));
  AddChoice(simulate, "--pattern", to.pattern, {"spinning", "rosette"}, "How the LiDAR scans");
  simulate.add_option("--beams", to.beams, "Points in a firing")->check(Between(1, 256));
  simulate.add_option("--columns", to.columns, "Firings in a sweep")->check(Between(1, 8192));
  simulate.add_flag("--instantaneous", to.instantaneous, "Take each sweep at one instant");
  simulate.add_option("--imu-rate", to.imu_rate_hz, "In Hz")->check(Between(1, 10'000));
}

void AddFlags(CLI::App& options, OptionsArguments& to) {
  AddServerFlags(options, to.server);
  CLI::Option* const json = options.add_flag("--json", to.json, kJsonHelp);
  options.add_flag("--markdown", to.markdown, "Print the reference page")->excludes(json);
}

void AddFlags(CLI::App& watch, WatchArguments& to) {
  watch.add_option("TRACK", to.track_ids, "Follow these until they have ended; default: all, until Ctrl-C")
      ->take_all()
      ->type_name("");
  AddConnectionFlags(watch, to.server)->description("The server that the robots use")->required();
  AddReconnectFlag(watch, to.reconnect_for_s);
  watch.add_flag("--json", to.json, "Print one JSON object a line");
}

void AddFlags(CLI::App& view, ViewArguments& to) {
  AddConnectionFlags(view, to.server);
  AddStoreFlag(view, to.server);
  AddViewerFlags(view, to.viewer);
}

// A command with actions, such as `maps import`. Without one it lists.
template <typename Arguments>
class ActionGroup {
 public:
  using Action = ExitStatus (*)(const Arguments&, Console&);

  ActionGroup(CLI::App& command, Action list) : command_(command), chosen_(list) {
    command.require_subcommand(0, 1);
    AddStoreChoice(command);
    for (CLI::App* listing : {&command, &Add("list", "List them, as without an action", list)}) {
      listing->add_flag("--json", arguments.json, kJsonHelp);
    }
  }

  CLI::App& Add(const std::string& name, const std::string& help, Action action) {
    CLI::App& added = *command_.add_subcommand(name, help);
    AddStoreChoice(added);
    added.callback([this, action] { chosen_ = action; });
    return added;
  }

  ExitStatus Execute(Console& console) const { return chosen_(arguments, console); }

  Arguments arguments;

 private:
  void AddStoreChoice(CLI::App& command) {
    AddConnectionFlags(command, arguments.server);
    AddStoreFlag(command, arguments.server);
  }

  CLI::App& command_;
  Action chosen_;
};

void AddActions(ActionGroup<MapsArguments>& maps) {
  MapsArguments& to = maps.arguments;
  CLI::App& saving = maps.Add("save", "Save what an ended track recorded as the next version of a map", SaveMap);
  CLI::App& importing = maps.Add("import", "Save a point cloud as the next version of a map", ImportMap);
  CLI::App& exporting = maps.Add("export", "Write a map's points to a file", ExportMap);
  CLI::App& deleting = maps.Add("delete", "Delete a map; robots that use it go on", DeleteMap);
  for (CLI::App* action : {&saving, &importing, &exporting, &deleting}) {
    action->add_option("NAME", to.name, "The map")->required()->type_name("");
  }
  saving.add_option("TRACK", to.track_id, "The track's id")->required()->type_name("");
  importing.add_option("FILE", to.file, "A PCD or PLY in metres, level, with z up")->required()->type_name("");
  exporting.add_option("FILE", to.file, "Ending in .pcd or .ply")->required()->type_name("");
  AddVersionFlag(exporting, to.version, "Default: the newest");
  exporting.add_option("--resolution", to.resolution_m, "One point for each cube of this edge; default: every point")
      ->type_name("METRES");
  AddVersionFlag(deleting, to.version, "Only this version; default: all");
}

void AddActions(ActionGroup<TracksArguments>& tracks) {
  TracksArguments& to = tracks.arguments;
  CLI::App& printing = tracks.Add("trajectory", "Print a track's poses in the TUM format", PrintTrajectory);
  CLI::App& hinting = tracks.Add("hint", "Tell a live track that localises where its robot roughly is", HintTrack);
  CLI::App& deleting = tracks.Add("delete", "Delete an ended track", DeleteTrack);
  for (CLI::App* action : {&printing, &hinting, &deleting}) {
    action->add_option("ID", to.track_id, "The track")->required()->type_name("");
  }
  AddChoice(printing, "--kind", to.kind, {"odometry", "map", "loop-closed"}, "Which of its trajectories");
  printing.add_option("--from-ns", to.from_ns, "Only poses at or after this time on the LiDAR's clock");
  printing.add_option("--to-ns", to.to_ns, "Only poses before this time");
  hinting.add_option("POSE", to.pose, R"(T_map_imu now, as "x y z qx qy qz qw")")->required()->type_name("");
  hinting.add_option("--radius", to.radius_m, "How far off that may be; default: the track's localization.hint_radius")
      ->check(Between(0, 1e6))
      ->type_name("METRES");
}

class Program {
 public:
  Program() {
    app_.set_version_flag("--version", "fleetlio " FLEETLIO_VERSION);
    app_.require_subcommand(0, 1);
    app_.option_defaults()->take_last();  // So that a script can override its own flags.
    Add<RunArguments>("run", "Track a recording, and write its trajectory, map and report", Run);
    AddGroup<MapsArguments>("maps", "List, save, import, export and delete stored maps", ListMaps);
    AddGroup<TracksArguments>("tracks", "List tracks, fetch their trajectories, give them hints and delete them",
                              ListTracks);
    Add<WatchArguments>("watch", "Follow a server's tracks live", Watch);
    Add<ViewArguments>("view", "Show a server's robots and maps in a browser", View);
    Add<LoadtestArguments>("loadtest", "Measure how many live robots a server holds", Loadtest);
    Add<InspectArguments>("inspect", "List a recording's topics, rates, layouts, clocks and problems", Inspect);
    Add<EvalArguments>("eval", "Measure a trajectory's error against ground truth",
                       [](const EvalArguments& arguments, Console&) { return Eval(arguments); });
    Add<SimulateArguments>("simulate", "Make a recording with ground truth", Simulate);
    Add<OptionsArguments>("options", "List a server's estimators, map plugins and options", Options);
  }

  ExitStatus Execute(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
      if (app_.get_subcommands().empty()) std::cerr << app_.help();
      return status_;
    } catch (const CLI::Success& request) {
      app_.exit(request);
      return ExitStatus::kDone;
    } catch (const CLI::ParseError& error) {
      const std::string command = app_.get_subcommands().empty() ? "" : app_.get_subcommands()[0]->get_name() + " ";
      const char* const advice = app_.remaining_size(true) > 1 ? " A pose, or a name with spaces, needs quotes." : "";
      return Fail(ExitStatus::kUnusable, fmt::format("{}.{} See `fleetlio {}--help`.", error.what(), advice, command));
    } catch (const Refusal& refusal) {
      return Fail(ExitStatus::kUnusable, refusal.what());
    } catch (const recording::Error& error) {
      return Fail(ExitStatus::kUnusable, error.what());
    } catch (const std::exception& error) {
      return Fail(ExitStatus::kFailed, error.what());
    }
  }

 private:
  template <typename Arguments>
  void Add(const std::string& name, const std::string& help, ExitStatus (*execute)(const Arguments&, Console&)) {
    const auto arguments = std::make_shared<Arguments>();
    CLI::App& command = *app_.add_subcommand(name, help);
    AddFlags(command, *arguments);
    command.callback([=, this] { status_ = execute(*arguments, console_); });
  }

  template <typename Arguments>
  void AddGroup(const std::string& name, const std::string& help, ExitStatus (*list)(const Arguments&, Console&)) {
    CLI::App& command = *app_.add_subcommand(name, help);
    const auto group = std::make_shared<ActionGroup<Arguments>>(command, list);
    AddActions(*group);
    command.callback([group, this] { status_ = group->Execute(console_); });
  }

  ExitStatus Fail(ExitStatus status, std::string_view message) {
    console_.EndProgress();
    console_.Say(Console::Tone::kError, message);
    return status;
  }

  CLI::App app_{"LiDAR-inertial odometry and fleet localisation.", "fleetlio"};
  Console console_;
  ExitStatus status_ = ExitStatus::kUnusable;
};

}  // namespace
}  // namespace fleetlio::cli

// NOLINTNEXTLINE(bugprone-exception-escape): only a mistake in declaring the flags could throw here.
int main(int argc, char** argv) {
  // A write that fails should be an error with a message, not the end of the process.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  return static_cast<int>(fleetlio::cli::Program().Execute(argc, argv));
}
