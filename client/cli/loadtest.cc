#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <random>
#include <system_error>
#include <thread>

#include "client/cli/commands.h"
#include "client/cli/interruption.h"
#include "client/cli/load/figures.h"
#include "client/cli/load/process.h"
#include "client/cli/server.h"
#include "client/cli/simulated_messages.h"
#include "client/cli/support/pose.h"
#include "client/cli/support/sample.h"
#include "client/cli/track_setup.h"

namespace fleetlio::cli {
namespace {

// A track holds its first second of clouds back to initialise, which is not a delay under load.
constexpr double kWarmUpS = 2;
// The robots go on for this long after the window, so that its last clouds do not meet their last checkpoints.
constexpr double kRunOutS = 0.5;
// Robots start one after another, this far apart or less, and all within the ramp.
constexpr double kStartStepS = 0.1;
constexpr double kLongestRampS = 5;
constexpr double kWorstGeneratorLagShare = 0.2;

double RampS(int robots) { return std::min(kStartStepS * robots, kLongestRampS); }

// What every robot does.
struct Drive {
  v1::StartTrack start;
  Script script;
  double period_s = 0;
};

void ThrowIfInterrupted() {
  if (Interrupted()) throw std::runtime_error("Interrupted.");
}

// `next` gives the messages. The drive is shorter than `seconds` if they run out.
template <typename Source>
Drive Prepare(const RunArguments& arguments, const v1::StartTrack& start, double seconds, Source next,
              Diagnostics& diagnostics) {
  ScriptWriter writer(start.lidars(0).name(), TimeOverridesOf(start), arguments.encoding == "compact", diagnostics);
  while (writer.seconds() < seconds) {
    ThrowIfInterrupted();
    std::optional<recording::Message> message = next();
    if (!message) break;
    writer.Add(*std::move(message));
  }
  Drive drive{start, writer.Take()};
  drive.start.clear_outputs();
  const std::vector<Script::Sweep>& sweeps = drive.script.sweeps;
  if (sweeps.size() < 2) throw Refusal("The recording has fewer than two clouds that can be read.");
  drive.period_s = (sweeps.back().due_s - sweeps.front().due_s) / static_cast<double>(sweeps.size() - 1);
  return drive;
}

Drive PrepareSimulated(const RunArguments& arguments, double seconds, Diagnostics& diagnostics) {
  if (!arguments.lidar_topics.empty() || !arguments.imu_topic.empty() || !arguments.extrinsics.empty()) {
    throw Refusal("--lidar-topic, --imu-topic and --extrinsic need a recording.");
  }
  simulation::Simulation simulation({.motion = simulation::Motion::kMoving,
                                     .new_ground = true,
                                     .speed_mps = 5,
                                     .duration_s = seconds + 1,
                                     .lidars = {{.beams = 32, .columns = 1024}}});
  v1::StartTrack start = ChooseTracking(arguments);
  v1::Lidar& lidar = *start.add_lidars();
  lidar.set_name(NameOfLidar("/points", 0));
  *lidar.mutable_imu_from_lidar() = ToMessage(simulation.scenario().lidars[0].T_imu_lidar);
  return Prepare(arguments, start, seconds, [&] { return NextMessage(simulation); }, diagnostics);
}

Drive PrepareRecorded(const RunArguments& arguments, double seconds, Diagnostics& diagnostics) {
  v1::StartTrack start = ChooseTracking(arguments);
  recording::Recording recording(arguments.recording);
  const recording::Selection topics = SelectTopics(recording.topics(), {arguments.lidar_topics, arguments.imu_topic});
  MountLidars(arguments, topics, recording, start, diagnostics);
  recording.SetImuTimeOffset(ImuTimeOffsetOf(start));
  recording.Start(topics.names());
  Drive drive = Prepare(arguments, start, seconds, [&] { return recording.Next(); }, diagnostics);
  diagnostics.Update(recording.warnings());
  return drive;
}

// A recording cannot be looped: the robot would jump.
double FitDuration(const Drive& drive, double overhead_s, double wanted_s, Console& console) {
  const double recorded_s = drive.script.steps.back().due_s;
  const double left_s = recorded_s - overhead_s;
  if (left_s >= wanted_s - kRunOutS) return wanted_s;
  if (left_s < 1) {
    throw Refusal(fmt::format("The recording lasts {:.1f} s. So many robots need at least {:.1f} s, to start and stop.",
                              recorded_s, overhead_s + 1));
  }
  console.Say(Console::Tone::kWarning,
              fmt::format("The recording lasts {:.1f} s, which leaves {:.1f} s to measure.", recorded_s, left_s));
  return left_s;
}

// A new SQLite file for a private server, unless the flags name a server or a store.
class ScratchStore {
 public:
  explicit ScratchStore(ServerArguments& server) {
    if (!server.address.empty()) return;
    server.threads = std::max(server.threads, 1);
    if (!server.store.empty()) return;
    std::string folder = std::filesystem::temp_directory_path() / "fleetlio-load-XXXXXX";
    if (mkdtemp(folder.data()) == nullptr) throw std::system_error(errno, std::generic_category(), folder);
    folder_ = folder;
    server.store = "sqlite:" + folder + "/store.db";
  }
  ScratchStore(const ScratchStore&) = delete;
  ScratchStore& operator=(const ScratchStore&) = delete;
  ~ScratchStore() {
    std::error_code ignored;
    if (!folder_.empty()) std::filesystem::remove_all(folder_, ignored);
  }

 private:
  std::filesystem::path folder_;
};

// Gives the server a core for each thread, so that gRPC and the store count against those, and the robots the rest.
bool ShareOutCores(const std::vector<int>& cores, pid_t server, int threads) {
  return std::ssize(cores) > threads && ConfineProcess(server, {cores.begin(), cores.begin() + threads}) &&
         ConfineProcess(getpid(), {cores.begin() + threads, cores.end()});
}

void WaitUntil(const LoadClock& clock, double time_s) {
  constexpr double kPollS = 0.1;
  for (; clock.now_s() < time_s; ThrowIfInterrupted()) clock.SleepUntil(std::min(time_s, clock.now_s() + kPollS));
}

LoadCosts MeasureCosts(const Server& server, const LoadClock& clock, const LoadWindow& window) {
  struct Reading {
    double time_s;
    ProcessUsage server;
    ProcessUsage generator;
    double written_mb;
  };
  const auto read_at = [&](double time_s) {
    WaitUntil(clock, time_s);
    const ProcessUsage unknown{NAN, NAN};
    const std::optional<uint64_t> written = server.pid() ? BytesWritten(*server.pid()) : std::nullopt;
    return Reading{clock.now_s(), server.Usage().value_or(unknown), UsageOfProcess(getpid()).value_or(unknown),
                   written ? static_cast<double>(*written) / (1 << 20) : NAN};
  };
  const Reading first = read_at(window.from_s);
  const Reading last = read_at(window.to_s);
  const double seconds = last.time_s - first.time_s;
  return {.server_cores = (last.server.cpu_ms - first.server.cpu_ms) / 1e3 / seconds,
          .server_peak_rss_mb = last.server.peak_rss_mb,
          .server_written_mb_per_s = (last.written_mb - first.written_mb) / seconds,
          .generator_cores = (last.generator.cpu_ms - first.generator.cpu_ms) / 1e3 / seconds};
}

// Whole periods into the ramp, and then a share of one: the robots' clouds fall evenly over each period.
double StartOfRobot(int robot, int robots, double period_s) {
  const double share = static_cast<double>(robot) / robots;
  return period_s > 0 ? period_s * (std::floor(share * RampS(robots) / period_s) + share) : 0;
}

void NoteTroubles(const RobotLog& log, Diagnostics& diagnostics) {
  if (!log.summary.ok()) {
    diagnostics.Count(v1::SEVERITY_ERROR, "track_failed", std::string(log.summary.status().message()));
    return;
  }
  for (const v1::Diagnostic& found : log.summary->diagnostics()) {
    if (found.severity() == v1::SEVERITY_INFO) continue;
    diagnostics.Count(found.severity(), found.code(), found.message(), found.count());
  }
}

LoadFigures DriveFleet(const Server& server, const Drive& drive, int robots, double duration_s, double deadline_ms,
                       Diagnostics& diagnostics) {
  const std::string fleet = fmt::format("loadtest-{:08x}", std::random_device()());
  const auto track_id = [&](int robot) { return fmt::format("{}-{}", fleet, robot + 1); };
  const LoadWindow window{RampS(robots) + kWarmUpS, RampS(robots) + kWarmUpS + duration_s};
  const LoadClock clock;
  std::vector<RobotLog> logs(robots);
  std::vector<std::jthread> threads;
  for (int robot = 0; robot < robots; ++robot) {
    v1::StartTrack start = drive.start;
    start.set_track_id(track_id(robot));
    const double start_s = StartOfRobot(robot, robots, drive.period_s);
    WaitUntil(clock, start_s);
    threads.emplace_back([&, robot, start, start_s](const std::stop_token& cancel) {
      logs[robot] = DriveRobot(server.client(), start, drive.script, clock, start_s, window.to_s + kRunOutS, cancel);
    });
  }
  const LoadCosts costs = MeasureCosts(server, clock, window);
  for (std::jthread& thread : threads) thread.join();

  // A wrong option or a refused token is no result.
  if (std::ranges::all_of(logs, [](const RobotLog& log) { return log.inputs.empty(); })) {
    ThrowIfFailed(logs.front().summary.status());
  }
  for (int robot = 0; robot < robots; ++robot) {
    NoteTroubles(logs[robot], diagnostics);
    const absl::Status deleted = server.client().fleet().DeleteTrack(track_id(robot));
    if (deleted.ok() || absl::IsNotFound(deleted)) continue;
    diagnostics.Count(v1::SEVERITY_WARNING, "track_not_deleted",
                      fmt::format("Tracks named {}-N stay on the server. {}", fleet, std::string(deleted.message())));
  }
  LoadFigures figures = Summarise(logs, window, deadline_ms);
  figures.costs = costs;
  return figures;
}

void CheckGenerator(const LoadFigures& figures, double deadline_ms, Diagnostics& diagnostics) {
  const double lag_ms = Quantile(figures.send_lags_ms, 0.99);
  if (lag_ms > kWorstGeneratorLagShare * deadline_ms) {
    diagnostics.Count(v1::SEVERITY_WARNING, "generator_late",
                      fmt::format("With {} robots this program itself sent 1 % of the input over {:.0f} ms late, which "
                                  "counts into the delays. Give it more cores, or a machine of its own.",
                                  figures.robots, lag_ms));
  }
}

}  // namespace

ExitStatus Loadtest(const LoadtestArguments& arguments, Console& console) {
  Diagnostics diagnostics(std::bind_front(ShowDiagnostic, std::ref(console)));
  CatchInterruptions();
  const RunArguments& run = arguments.run;
  const double overhead_s = RampS(std::ranges::max(arguments.robots)) + kWarmUpS + kRunOutS;
  const auto prepare = run.recording.empty() ? PrepareSimulated : PrepareRecorded;
  const Drive drive = prepare(run, overhead_s + arguments.duration_s, diagnostics);
  const double duration_s = FitDuration(drive, overhead_s, arguments.duration_s, console);

  const std::vector<int> cores = AllowedCores();
  std::vector<LoadFigures> runs;
  for (const int robots : arguments.robots) {
    ServerArguments server_arguments = run.server;
    const ScratchStore store(server_arguments);
    const Server server(server_arguments, console);
    if (server.pid() && !ShareOutCores(cores, *server.pid(), server_arguments.threads)) {
      diagnostics.Count(v1::SEVERITY_WARNING, "cores_shared", "The server has to share its cores with the robots.");
    }
    console.Say(fmt::format("Measuring {} robots for {:.1f} s.", robots, duration_s));
    runs.push_back(DriveFleet(server, drive, robots, duration_s, arguments.deadline_ms, diagnostics));
    CheckGenerator(runs.back(), arguments.deadline_ms, diagnostics);
  }

  const Json json = Json::Object({{"format_version", 1},
                                  {"recording", run.recording.empty() ? Json() : Json(run.recording)},
                                  {"encoding", run.encoding},
                                  {"duration_s", duration_s},
                                  {"deadline_ms", arguments.deadline_ms},
                                  {"runs", Json::Array(runs, FiguresJson)},
                                  {"diagnostics", diagnostics.ToJson()}});
  PrintResult(arguments.json ? json.Indented() : FiguresTable(runs, arguments.deadline_ms));
  const bool lost_one = std::ranges::any_of(runs, [](const LoadFigures& each) { return each.lost_tracks > 0; });
  return lost_one ? ExitStatus::kFailed : ExitStatus::kDone;
}

}  // namespace fleetlio::cli
