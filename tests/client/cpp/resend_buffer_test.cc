#include "client/cpp/resend_buffer.h"

#include <gtest/gtest.h>

#include <map>
#include <random>
#include <string>

namespace fleetlio::client {
namespace {

constexpr size_t kCloudBytes = 1000;

v1::TrackRequest CloudInput(int64_t time_ns = 0) {
  v1::TrackRequest input;
  input.mutable_cloud()->set_time_ns(time_ns);
  input.mutable_cloud()->mutable_raw()->mutable_data()->resize(kCloudBytes);
  return input;
}

v1::TrackRequest ImuInput() {
  v1::TrackRequest input;
  input.mutable_imu()->add_samples();
  return input;
}

// A letter for each: cloud, IMU or dropped.
std::string TakeAll(ResendBuffer& buffer) {
  std::string kinds;
  while (const v1::TrackRequest* input = buffer.TakeUnsent())
    kinds += input->has_cloud() ? 'c' : input->has_imu() ? 'i' : 'd';
  return kinds;
}

TEST(ResendBuffer, KeepsACloudsBytesWhereTheyAre) {
  ResendBuffer buffer(1);
  v1::TrackRequest input = CloudInput();
  const void* const bytes = input.cloud().raw().data().data();
  buffer.AddLive(std::move(input), false);
  EXPECT_EQ(buffer.TakeUnsent()->cloud().raw().data().data(), bytes);
}

TEST(ResendBuffer, WhenLiveAndFullDropsTheOldestCloudThatWasNeverSent) {
  ResendBuffer buffer(3 * kCloudBytes);
  buffer.AddLive(CloudInput(), false);
  EXPECT_EQ(TakeAll(buffer), "c");
  ASSERT_TRUE(buffer.Rewind(1).ok());
  for (int i = 0; i < 4; ++i) {
    buffer.AddLive(ImuInput(), false);
    buffer.AddLive(CloudInput(), false);
  }
  EXPECT_EQ(TakeAll(buffer), "cididicic");
  buffer.AddLive(CloudInput(), false);
  buffer.AddLive(ImuInput(), false);
  EXPECT_EQ(TakeAll(buffer), "di");
}

TEST(ResendBuffer, WhileTheStoreFailsForgetsWhatWasSentAndThenCannotResume) {
  ResendBuffer buffer(2 * kCloudBytes);
  for (int i = 0; i < 5; ++i) {
    buffer.AddLive(CloudInput(), true);
    EXPECT_EQ(TakeAll(buffer), "c");
  }
  EXPECT_TRUE(absl::IsDataLoss(buffer.Rewind(3)));
  EXPECT_TRUE(absl::IsDataLoss(buffer.Rewind(7)));
  ASSERT_TRUE(buffer.Rewind(4).ok());
  EXPECT_EQ(TakeAll(buffer), "cc");
}

TEST(ResendBuffer, RepeatsEachInputAsTheServerLastKnewItAndStaysBounded) {
  constexpr uint64_t kCapacity = 10 * kCloudBytes;
  std::mt19937 random(7);
  ResendBuffer buffer(kCapacity);
  std::map<uint64_t, bool> was_cloud;
  uint64_t added = 0;
  uint64_t durable = 0;
  uint64_t next = 1;
  for (int step = 0; step < 5'000; ++step) {
    const unsigned choice = random() % 20;
    if (choice < 5) {
      buffer.AddLive(choice < 3 ? CloudInput(step) : ImuInput(), false);
      ++added;
    } else if (choice < 17) {
      const v1::TrackRequest* const input = buffer.TakeUnsent();
      if (input == nullptr) continue;
      ASSERT_EQ(input->sequence(), next);
      ASSERT_EQ(was_cloud.emplace(next++, input->has_cloud()).first->second, input->has_cloud());
    } else if (choice == 17) {
      v1::DroppedCloud dropped;
      dropped.set_input_sequence(next - 1);
      buffer.Replace(dropped);
      was_cloud[next - 1] = false;
    } else if (choice == 18) {
      buffer.Release(durable = next - 1);
    } else {
      ASSERT_TRUE(buffer.Rewind(next = durable + 1).ok());
    }
    ASSERT_LE(buffer.unsent_bytes(), buffer.bytes());
    // One cloud may overshoot, and the few bytes of an IMU batch or a dropped cloud always fit.
    ASSERT_LT(buffer.bytes(), kCapacity + kCloudBytes + 30 * (added - durable));
  }
  TakeAll(buffer);
  buffer.Release(UINT64_MAX);
  EXPECT_EQ(buffer.bytes() + buffer.unsent_bytes(), 0);
  EXPECT_GT(durable, 1000);
}

}  // namespace
}  // namespace fleetlio::client
