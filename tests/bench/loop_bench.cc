// Feeds a recording to the loop closer behind odometry to which drift has been added, and judges each loop by the
// truth.
//
//   fleetlio-loop-bench RECORDING ODOMETRY.tum TRUTH.tum "x y z qx qy qz qw" DRIFT_M OUT_DIR
//
// Writes drifted.tum and closed.tum, and prints the number of loops and the worst one's error in metres.
#include <fmt/os.h>

#include <algorithm>
#include <filesystem>
#include <sstream>

#include "client/recording/poses.h"
#include "client/recording/recording.h"
#include "client/recording/trajectory.h"
#include "proto/cpp/cloud_decoder.h"
#include "server/geometry/so3.h"
#include "server/mapping/recorder.h"

namespace fleetlio {
namespace {

// For each metre of drift.
constexpr double kDriftTurnRad = 0.004;

Pose ToPose(const recording::PoseValues& v) { return {Quaterniond(v[6], v[3], v[4], v[5]), {v[0], v[1], v[2]}}; }

Motion ReadMotion(const std::filesystem::path& path) {
  Motion motion;
  for (const auto& [time_ns, pose] : recording::ReadTum(path)) {
    motion.poses.push_back({time_ns, ToPose(recording::ValuesOf(pose))});
  }
  return motion;
}

template <class Poses>
void WriteTum(const std::filesystem::path& path, const Poses& poses) {
  auto file = fmt::output_file(path.string());
  for (const auto& [time_ns, pose] : poses) {
    const auto& [q, t] = pose;
    file.print("{:.6f} {} {} {} {} {} {} {}\n", ToSeconds(time_ns), t.x(), t.y(), t.z(), q.x(), q.y(), q.z(), q.w());
  }
}

// The drift grows with the way travelled, and reaches `drift_m` at its end.
Motion Drifted(const Motion& odometry, double drift_m) {
  std::vector<double> way_m(odometry.poses.size());
  for (size_t i = 1; i < way_m.size(); ++i) {
    way_m[i] = way_m[i - 1] + (odometry.poses[i].pose.translation - odometry.poses[i - 1].pose.translation).norm();
  }
  Motion drifted = odometry;
  for (size_t i = 0; i < way_m.size(); ++i) {
    const double so_far_m = drift_m * way_m[i] / way_m.back();
    const Pose drift{Exp(Vector3d(0, 0, kDriftTurnRad * so_far_m)), Vector3d(6, 3, 2).normalized() * so_far_m};
    drifted.poses[i].pose = drift * odometry.poses[i].pose;
  }
  return drifted;
}

Sweep ToSweep(const v1::Cloud& cloud) {
  codec::CloudPoints decoded;
  codec::DecodeCloud(cloud, {}, decoded).value();
  decoded.time_s.resize(decoded.x.size());
  return {decoded.start_ns, decoded.end_ns, {decoded.x, decoded.y, decoded.z, decoded.intensity, decoded.time_s}};
}

void Record(const std::filesystem::path& path, const Motion& odometry, const Pose& T_imu_lidar, Recorder& recorder) {
  recording::Recording recording(path);
  recording.Start(recording::SelectTopics(recording.topics()).lidar_topics);
  while (const std::optional<recording::Message> message = recording.Next()) {
    const Sweep sweep = ToSweep(std::get<v1::Cloud>(message->content));
    const TimedPose end{sweep.end_ns, odometry.At(sweep.end_ns)};
    Motion motion{{end}};
    if (sweep.start_ns < sweep.end_ns) motion.poses = {{sweep.start_ns, odometry.At(sweep.start_ns)}, end};
    recorder.Observe({sweep, motion, T_imu_lidar});
    recorder.Note(end.time_ns, end.pose);
  }
  recorder.Finish();
}

double WorstLoopErrorM(const PoseGraph& graph, const Motion& odometry, const Motion& truth) {
  const auto T_world_node = [&](size_t i) {
    const PoseGraph::Node& node = graph.nodes()[i];
    return truth.At(node.time_ns) * odometry.At(node.time_ns).Inverse() * node.T_odom_node;
  };
  double worst = 0;
  for (const Loop& loop : graph.loops()) {
    const Vector6d error = loop.T_from_to.Minus(T_world_node(loop.from).Inverse() * T_world_node(loop.to));
    worst = std::max(worst, error.tail<3>().norm());
  }
  return worst;
}

void Run(std::span<char*> arguments) {
  if (arguments.size() != 6) throw std::invalid_argument("give RECORDING ODOMETRY TRUTH EXTRINSIC DRIFT_M OUT_DIR");
  recording::PoseValues extrinsic{};
  std::istringstream text(arguments[3]);
  for (double& value : extrinsic) text >> value;
  const Motion odometry = Drifted(ReadMotion(arguments[1]), std::stod(arguments[4]));

  DiagnosticLog log;
  Recorder recorder({}, nullptr, log);
  Record(arguments[0], odometry, ToPose(extrinsic), recorder);

  const std::filesystem::path out = arguments[5];
  WriteTum(out / "drifted.tum", odometry.poses);
  WriteTum(out / "closed.tum", recorder.Trajectory());
  fmt::print("{} {}\n", recorder.graph().loops().size(),
             WorstLoopErrorM(recorder.graph(), odometry, ReadMotion(arguments[2])));
}

}  // namespace
}  // namespace fleetlio

int main(int argc, char** argv) try {
  fleetlio::Run(std::span(argv, argc).subspan(1));
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
