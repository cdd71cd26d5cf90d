#include <fmt/core.h>

#include <cstddef>
#include <numbers>

#include "client/cli/commands.h"
#include "client/cli/interruption.h"
#include "client/cli/outputs/output_folder.h"
#include "client/cli/simulated_messages.h"
#include "client/cli/support/pose.h"
#include "client/recording/ros1_bag_writer.h"
#include "client/simulation/simulation.h"

namespace fleetlio::cli {
namespace {

using simulation::Motion;
using simulation::ScanPattern;
using simulation::Scenario;
using simulation::Scene;
using simulation::Simulation;

constexpr int64_t kTruthPeriodNs = 5'000'000;

Scenario ChooseScenario(const SimulateArguments& arguments) {
  const auto turn = [&](int axis) {
    return Eigen::AngleAxisd(arguments.mounting_deg[axis] * std::numbers::pi / 180, Eigen::Vector3d::Unit(axis));
  };
  Scenario scenario{.seed = arguments.seed,
                    .scene = arguments.scene == "tunnel" ? Scene::kTunnel : Scene::kYard,
                    .motion = arguments.motion == "moving"      ? Motion::kMoving
                              : arguments.motion == "hand-held" ? Motion::kHandHeld
                              : arguments.motion == "parked"    ? Motion::kParked
                                                                : Motion::kFromRest,
                    .new_ground = arguments.new_ground,
                    .speed_mps = arguments.speed_mps,
                    .duration_s = arguments.duration_s,
                    .R_body_imu = turn(2) * turn(1) * turn(0),
                    .imu = {.rate_hz = arguments.imu_rate_hz},
                    .lidars = {}};
  for (const std::string& extrinsic : arguments.extrinsics) {
    scenario.lidars.push_back(
        {.pattern = arguments.pattern == "rosette" ? ScanPattern::kRosette : ScanPattern::kSpinning,
         .beams = arguments.beams,
         .columns = arguments.columns,
         .instantaneous = arguments.instantaneous,
         .T_imu_lidar = ToEigen(ParsePose("--extrinsic", extrinsic))});
  }
  return scenario;
}

std::vector<recording::StaticTransform> RigOf(const Scenario& scenario) {
  std::vector<recording::StaticTransform> rig = {
      {"base_link", "imu", ToMessage(Eigen::Isometry3d(scenario.R_body_imu))}};
  for (size_t lidar = 0; lidar < scenario.lidars.size(); ++lidar) {
    rig.push_back({"imu", NameOfLidar("lidar", lidar), ToMessage(scenario.lidars[lidar].T_imu_lidar)});
  }
  return rig;
}

void WriteMeasurements(Simulation& simulation, recording::Ros1BagWriter& bag, Console& console) {
  const Scenario& scenario = simulation.scenario();
  bag.WriteStaticTransforms(scenario.start_ns, RigOf(scenario));
  while (const std::optional<recording::Message> message = NextMessage(simulation)) {
    if (Interrupted()) throw std::runtime_error("Interrupted. Nothing was written.");
    const auto& [topic, frame_id, arrival_ns, content] = *message;
    if (const auto* cloud = std::get_if<v1::Cloud>(&content)) {
      bag.WriteCloud(topic, arrival_ns, *cloud);
      console.ShowProgress(static_cast<double>(arrival_ns - scenario.start_ns) / 1e9 / scenario.duration_s, "");
    } else {
      bag.WriteImu(topic, arrival_ns, frame_id, std::get<v1::ImuSample>(content));
    }
  }
  console.EndProgress();
}

void WriteTruth(const Simulation& simulation, recording::OutputFile& file) {
  const int64_t end_ns = simulation.ImuAt(simulation.imu_count() - 1).time_ns;
  for (int64_t time_ns = simulation.scenario().start_ns; time_ns < end_ns + kTruthPeriodNs; time_ns += kTruthPeriodNs) {
    file.Append(FormatStampedPose(time_ns, ToMessage(simulation.TruthAt(time_ns).T_world_imu), ' ') + '\n');
  }
}

}  // namespace

ExitStatus Simulate(const SimulateArguments& arguments, Console& console) {
  Simulation simulation(ChooseScenario(arguments));
  const std::filesystem::path bag_path = std::filesystem::path(arguments.out) / "recording.bag";
  const std::filesystem::path truth_path = std::filesystem::path(arguments.out) / "ground_truth.tum";
  CatchInterruptions();
  MakeFolder(arguments.out);
  recording::Ros1BagWriter bag(bag_path);
  recording::OutputFile truth(truth_path);
  try {
    WriteMeasurements(simulation, bag, console);
    WriteTruth(simulation, truth);
    bag.Commit();
    truth.Commit();
  } catch (const recording::Error& error) {
    throw std::runtime_error(error.what());  // The disk is at fault, not the usage.
  }
  console.Say(fmt::format("Simulated {} sweeps and {} IMU samples.", simulation.sweep_count(), simulation.imu_count()));
  for (const auto& path : {bag_path, truth_path}) console.Say("  " + path.string());
  return ExitStatus::kDone;
}

}  // namespace fleetlio::cli
