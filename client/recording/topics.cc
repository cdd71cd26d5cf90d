#include "client/recording/topics.h"

#include <algorithm>

#include "client/recording/io/fail.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {
namespace {

struct Role {
  TopicKind kind;
  std::string_view name;
  std::string_view flag;
  std::string_view needs;
};

constexpr Role kLidarRole{TopicKind::kCloud, "LiDAR", "--lidar-topic", "PointCloud2 or Livox CustomMsg messages"};
constexpr Role kImuRole{TopicKind::kImu, "IMU", "--imu-topic", "Imu messages, or an imu.csv beside a folder's sweeps"};

std::vector<Topic> Candidates(std::vector<Topic> topics, TopicKind kind) {
  std::erase_if(topics, [&](const Topic& topic) { return topic.kind != kind || topic.count == 0; });
  return topics;
}

std::string ListTopics(const std::vector<Topic>& topics) {
  constexpr size_t kShown = 30;
  std::string list;
  for (size_t i = 0; i < topics.size(); ++i) {
    const Topic& topic = topics[i];
    if (i == kShown) return list + fmt::format(" and {} more", topics.size() - kShown);
    list += fmt::format("{}{} ({}, {} messages)", list.empty() ? "" : ", ", topic.name, topic.type, topic.count);
  }
  return list.empty() ? "none" : list;
}

std::string ChooseTopic(const std::vector<Topic>& topics, const Role& role, std::string_view wanted) {
  const std::vector<Topic> candidates = Candidates(topics, role.kind);
  if (candidates.empty()) {
    const std::vector<Topic> packets = Candidates(topics, TopicKind::kLidarPackets);
    if (role.kind == TopicKind::kCloud && !packets.empty()) {
      Fail(
          "The recording has no point clouds, only raw packets: {}. Run the LiDAR's driver on it first, and record "
          "the point clouds that the driver publishes.",
          ListTopics(packets));
    }
    Fail("The recording has no {} data, which needs {}. Its topics: {}.", role.name, role.needs, ListTopics(topics));
  }
  if (wanted.empty()) {
    if (candidates.size() == 1) return candidates[0].name;
    Fail("The recording has {} {} topics; choose with {}: {}.", candidates.size(), role.name, role.flag,
         ListTopics(candidates));
  }
  auto found = std::ranges::find(candidates, wanted, &Topic::name);
  if (found == candidates.end()) {
    found = std::ranges::find(candidates, WithoutLeadingSlash(wanted),
                              [](const Topic& topic) { return WithoutLeadingSlash(topic.name); });
  }
  if (found == candidates.end()) {
    Fail("The recording has no {} data on {}. The choices for {}: {}.", role.name, Quoted(wanted), role.flag,
         ListTopics(candidates));
  }
  return found->name;
}

}  // namespace

std::vector<std::string> Selection::names() const {
  std::vector<std::string> all = lidar_topics;
  if (!imu_topic.empty()) all.push_back(imu_topic);
  return all;
}

Selection SelectTopics(const std::vector<Topic>& topics, const Selection& wanted) {
  Selection chosen;
  for (const std::string& name : wanted.lidar_topics) {
    std::string topic = ChooseTopic(topics, kLidarRole, name);
    if (std::ranges::count(chosen.lidar_topics, topic) == 0) chosen.lidar_topics.push_back(std::move(topic));
  }
  if (chosen.lidar_topics.empty()) chosen.lidar_topics = {ChooseTopic(topics, kLidarRole, "")};
  chosen.imu_topic = ChooseTopic(topics, kImuRole, wanted.imu_topic);
  return chosen;
}

}  // namespace fleetlio::recording
