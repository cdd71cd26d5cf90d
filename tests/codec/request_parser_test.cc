#include "proto/cpp/request_parser.h"

#include <google/protobuf/stubs/logging.h>

#include "tests/codec/decoded.h"

namespace fleetlio::testing {
namespace {

std::string CloudRequest() {
  v1::TrackRequest request;
  request.set_sequence(300);
  *request.mutable_cloud() = WriteCloud(TestSweep().Layout(12, {}));
  request.mutable_cloud()->set_lidar("roof");
  request.mutable_cloud()->mutable_raw()->mutable_data()->resize(150);
  return request.SerializeAsString();
}

TEST(RequestParser, LeavesACloudsBytesWhereTheyAre) {
  const std::string bytes = CloudRequest();
  codec::ScatteredBytes wire;
  wire.Append(bytes);
  codec::RequestParser parser;
  ASSERT_TRUE(parser.Parse(wire).ok());
  EXPECT_EQ(parser.request().cloud().lidar(), "roof");
  EXPECT_EQ(parser.cloud_data().ContiguousFrom(0).data(), bytes.data() + bytes.size() - 150);
}

TEST(RequestParser, AgreesWithProtobufOnJoinedAndDamagedMessages) {
  const google::protobuf::LogSilencer quiet;
  v1::TrackRequest imu;
  imu.mutable_imu()->add_samples()->set_time_ns(5);
  const std::string parts[] = {"", "", CloudRequest(), imu.SerializeAsString()};
  std::mt19937 random(3);
  codec::RequestParser parser;
  for (int trial = 0; trial < 5000; ++trial) {
    std::string bytes = parts[random() % 4] + parts[2];
    bytes += parts[random() % 4];
    for (size_t flips = random() % 3; flips > 0; --flips) bytes[random() % 90] = static_cast<char>(random());
    if (random() % 8 == 0) bytes.resize(random() % bytes.size());

    v1::TrackRequest expected;
    const bool valid = expected.ParseFromString(bytes);
    ASSERT_EQ(parser.Parse(Scatter(bytes, random)).ok(), valid) << "trial " << trial;
    if (!valid) continue;
    v1::TrackRequest whole = parser.request();
    std::string data(parser.cloud_data().size(), 0);
    parser.cloud_data().CopyTo(data.data(), 0, data.size());
    if (!data.empty()) whole.mutable_cloud()->mutable_raw()->set_data(data);
    ASSERT_EQ(whole.SerializeAsString(), expected.SerializeAsString()) << "trial " << trial;
  }
}

}  // namespace
}  // namespace fleetlio::testing
