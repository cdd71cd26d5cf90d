// print_poses HOST:PORT RECORDING
#include <fleetlio/client.h>
#include <fleetlio/recording.h>

#include <cstdio>
#include <iostream>

namespace v1 = fleetlio::v1;

void PrintPose(const v1::TrackResponse& output) {  // On the track's own thread.
  if (!output.has_state()) return;
  const v1::Vector3& position = output.state().odom_from_imu().translation();
  std::printf("%ld %.6f %.6f %.6f\n", output.state().time_ns(), position.x(), position.y(), position.z());
}

absl::Status Track(const char* address, const char* path) {
  fleetlio::recording::Recording recording(path);  // Stands in for a robot's drivers.
  const auto topics = SelectTopics(recording.topics());

  v1::StartTrack start;
  v1::Lidar& lidar = *start.add_lidars();
  lidar.set_name(topics.lidar_topics[0]);
  if (const auto pose = recording.FindExtrinsic(lidar.name(), topics.imu_topic))
    *lidar.mutable_imu_from_lidar() = *pose;

  const auto client = fleetlio::client::Client::Connect(address);
  if (!client.ok()) return client.status();
  const auto track = client->StartTrack(start, PrintPose);
  if (!track.ok()) return track.status();

  recording.Start(topics.names());
  while (auto message = recording.Next()) {
    absl::Status sent;
    if (auto* cloud = std::get_if<v1::Cloud>(&message->content)) {
      sent = (*track)->Send(std::move(*cloud));
    } else {
      v1::ImuBatch imu;
      *imu.add_samples() = std::get<v1::ImuSample>(message->content);
      sent = (*track)->Send(std::move(imu));
    }
    if (!sent.ok()) return sent;
  }
  return (*track)->Finish().status();
}

int main(int argc, char** argv) {
  const absl::Status status = argc == 3 ? Track(argv[1], argv[2]) : absl::InvalidArgumentError("HOST:PORT RECORDING");
  std::cerr << status << '\n';
  return status.ok() ? 0 : 1;
}
