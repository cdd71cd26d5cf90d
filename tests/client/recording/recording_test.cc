// The interface's own behaviour, and properties over many inputs. The formats are tested from Python.
#include "client/recording/recording.h"

#include <gmock/gmock.h>

#include <random>

#include "client/recording/io/fail.h"
#include "client/recording/point_file.h"
#include "client/recording/points/fields.h"
#include "client/recording/poses.h"
#include "client/recording/ros1_bag_writer.h"
#include "client/recording/text/numbers.h"
#include "client/recording/text/strings.h"
#include "tests/support/files.h"

namespace fleetlio::recording {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pointwise;
using ::testing::ThrowsMessage;

constexpr int kSweeps = 4;

std::filesystem::path WriteBag(const testing::ScratchDir& scratch) {
  std::filesystem::path path = scratch.path() / "sample.bag";
  Ros1BagWriter writer(path);
  for (int i = 0; i < kSweeps; ++i) {
    v1::Cloud cloud;
    cloud.set_time_ns(i);
    *cloud.mutable_raw() = XyziLayout();
    SetPoints(*cloud.mutable_raw(), std::string(32, static_cast<char>('a' + i)));
    writer.WriteImu("/imu", 2 * i, "imu", {});
    writer.WriteCloud("/points", 2 * i + 1, cloud);
  }
  writer.Commit();
  return path;
}

std::vector<int64_t> Arrivals(Recording& recording, const std::vector<std::string>& topics) {
  recording.Start(topics);
  std::vector<int64_t> arrivals;
  while (const std::optional<Message> message = recording.Next()) arrivals.push_back(message->arrival_ns);
  return arrivals;
}

TEST(Recording, StartsAgainWithOtherTopics) {
  const testing::ScratchDir scratch;
  Recording recording(WriteBag(scratch));
  EXPECT_THAT(Arrivals(recording, {"/points"}), ElementsAre(1, 3, 5, 7));
  EXPECT_THAT(Arrivals(recording, {"/imu"}), ElementsAre(0, 2, 4, 6));
  EXPECT_THAT([&] { recording.Start({"/other"}); }, ThrowsMessage<Error>(HasSubstr("'/other'")));
}

TEST(Recording, ProgressRisesToOneAndSurvivesAMove) {
  const testing::ScratchDir scratch;
  Recording opened(WriteBag(scratch));
  opened.Start({"/points"});
  Recording recording = std::move(opened);
  std::vector<double> progress = {recording.progress()};
  while (recording.Next()) progress.push_back(recording.progress());
  EXPECT_THAT(progress, ElementsAre(0, 0.25, 0.5, 0.75, 1));
}

TEST(Recording, ABagCutAtAnyByteGivesItsWholeMessagesAndAWarning) {
  const testing::ScratchDir scratch;
  const std::filesystem::path path = WriteBag(scratch);
  size_t previous = size_t{2} * kSweeps;
  for (uintmax_t size = std::filesystem::file_size(path) - 1; previous > 0; --size) {
    std::filesystem::resize_file(path, size);
    std::vector<int64_t> arrivals;
    UntilError([&] {
      Recording recording(path);
      std::vector<std::string> names;
      for (const Topic& topic : recording.topics()) names.push_back(topic.name);
      arrivals = Arrivals(recording, names);
      ASSERT_THAT(recording.warnings(), ElementsAre(::testing::Field(&Warning::code, "cut_short"))) << size;
    });
    ASSERT_THAT(arrivals.size(), ::testing::AnyOf(previous, previous - 1)) << size;
    for (size_t i = 0; i < arrivals.size(); ++i) ASSERT_EQ(arrivals[i], i);
    previous = arrivals.size();
  }
}

v1::Pose RandomPose(std::mt19937& random) {
  PoseValues values;
  for (double& value : values) value = std::normal_distribution<>()(random);
  return Compose(UncheckedPose({values[0], values[1], values[2], 0, 0, 0, 1}),
                 UncheckedPose({0, 0, 0, values[3], values[4], values[5], values[6]}));
}

TEST(TransformTree, FindsThePoseBetweenAnyTwoFramesOfARandomTree) {
  std::mt19937 random(1);
  std::vector<v1::Pose> T_world_frame = {RandomPose(random)};
  TransformTree tree;
  for (size_t child = 1; child < 12; ++child) {
    const size_t parent = random() % child;
    T_world_frame.push_back(RandomPose(random));
    tree.Add({std::to_string(parent), "/" + std::to_string(child),
              Compose(Inverse(T_world_frame[parent]), T_world_frame[child])});
  }
  for (size_t a = 0; a < T_world_frame.size(); ++a) {
    for (size_t b = 0; b < T_world_frame.size(); ++b) {
      const v1::Pose T_a_b = tree.Find(std::to_string(a), std::to_string(b)).value();
      EXPECT_THAT(ValuesOf(Compose(T_world_frame[a], T_a_b)), Pointwise(DoubleNear(1e-9), ValuesOf(T_world_frame[b])));
    }
  }
  EXPECT_FALSE(tree.Find("0", "elsewhere"));
}

TEST(TransformTree, SurvivesALoopAndRefusesWhatIsNoRotation) {
  TransformTree tree;
  tree.Add({"a", "b", UncheckedPose({1, 0, 0, 0, 0, 0, 1})});
  tree.Add({"b", "a", UncheckedPose({-1, 0, 0, 0, 0, 0, 1})});
  EXPECT_EQ(tree.Find("a", "b").value().translation().x(), 1);
  EXPECT_FALSE(tree.Find("a", "c"));
  EXPECT_THAT([&] { tree.Add({"a", "c", UncheckedPose({})}); }, ThrowsMessage<Error>(HasSubstr("length 0")));
}

TEST(SelectTopics, IgnoresTopicsWithoutMessagesAndListsTheChoices) {
  std::vector<Topic> topics = {
      {"/cloud", "C", 5, TopicKind::kCloud}, {"/silent", "C", 0, TopicKind::kCloud}, {"/imu", "I", 9, TopicKind::kImu}};
  EXPECT_THAT(SelectTopics(topics).names(), ElementsAre("/cloud", "/imu"));
  topics.push_back({"/imu2", "I", 7, TopicKind::kImu});
  EXPECT_THAT([&] { SelectTopics(topics); },
              ThrowsMessage<Error>(HasSubstr("--imu-topic: /imu (I, 9 messages), /imu2 (I, 7 messages)")));
  EXPECT_THAT(SelectTopics(topics, {{"cloud", "/cloud"}, "imu2"}).names(), ElementsAre("/cloud", "/imu2"));
  EXPECT_THAT([&] { SelectTopics(topics, {{"/imu"}, "/imu"}); }, ThrowsMessage<Error>(HasSubstr("no LiDAR data on")));
}

TEST(OutputFile, LeavesTheOldFileAndNothingElseUnlessCommitted) {
  const testing::ScratchDir scratch;
  const std::filesystem::path path = scratch.path() / "map.pcd";
  const std::vector<Point> points = {{1, 2, 3, 4}};
  WritePointFile(path, points);
  OutputFile(path).Append("half a file");
  EXPECT_EQ(PointFileReader(path).Read(), points);
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(scratch.path()), {}), 1);
  EXPECT_THAT([&] { const OutputFile file(path / "inside"); }, ThrowsMessage<Error>(HasSubstr("Not a directory")));
  EXPECT_THAT([&] { const OutputFile file(scratch.path()); }, ThrowsMessage<Error>(HasSubstr("not a regular file")));
}

TEST(Times, TheUnitIsFoundAtEveryImuRateOnBothKindsOfClock) {
  for (const RawTime start_s : {0.0L, 1622.5L, 86400.0L, 1.7e9L}) {
    for (const int rate_hz : {10, 100, 200, 1000, 2000}) {
      for (const int64_t unit_ns : {1, 1'000, 1'000'000, 1'000'000'000}) {
        std::vector<RawTime> times(20);
        for (size_t i = 0; i < times.size(); ++i)
          times[i] = (start_s + static_cast<RawTime>(i) / rate_hz) * 1e9L / unit_ns;
        EXPECT_EQ(InferTimeUnit(times, 0.4), unit_ns) << start_s << " s, " << rate_hz << " Hz";
      }
    }
  }
}

TEST(Times, DecimalSecondsKeepEveryNanosecond) {
  std::mt19937_64 random(1);
  for (int i = 0; i < 1000; ++i) {
    const auto time_ns = static_cast<int64_t>(1'000'000'000'000'000'000 + random() % 1'500'000'000'000'000'000);
    EXPECT_EQ(ToNanoseconds(ParseTime(std::to_string(time_ns).insert(10, ".")).value(), kNanosecondsPerSecond),
              time_ns);
  }
}

TEST(Names, AnyBytesBecomePrintableAndTextIsKept) {
  EXPECT_EQ(Printable("/köpf/激光\x1B[2J\xFF\xC0\x80"), "/köpf/激光?[2J???");
  std::mt19937 random(1);
  for (int i = 0; i < 1000; ++i) {
    std::string bytes(8, ' ');
    for (char& byte : bytes) byte = static_cast<char>(random());
    v1::Cloud cloud;
    cloud.set_frame_id(Printable(bytes));
    EXPECT_TRUE(v1::Cloud().ParseFromString(cloud.SerializeAsString()));
  }
}

}  // namespace
}  // namespace fleetlio::recording
