#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>

#include "client/cli/support/failure.h"
#include "client/cli/support/json.h"
#include "client/cli/support/pose.h"
#include "client/cli/support/sample.h"
#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

TEST(Printable, KeepsTextInAnyScript) { EXPECT_EQ(Printable("/lidar_é 雷达 🤖"), "/lidar_é 雷达 🤖"); }

TEST(Printable, EscapesWhatATerminalWouldObey) {
  EXPECT_EQ(Printable("a\x1b[2J\n\x7f"), R"(a\x1b[2J\x0a\x7f)");
  EXPECT_EQ(Printable("\xc2\x9b"), R"(\xc2\x9b)");
  EXPECT_EQ(Printable("\xe2\x80\xae"), R"(\xe2\x80\xae)");
}

TEST(Printable, EscapesWhatIsNotUtf8) {
  EXPECT_EQ(Printable("\xff\xc1\x81z\xed\xa0\x80\xe9\x9b"), R"(\xff\xc1\x81z\xed\xa0\x80\xe9\x9b)");
}

TEST(Printable, LeavesNothingToEscapeInRandomBytes) {
  std::mt19937 random(1);
  for (int i = 0; i < 5000; ++i) {
    std::string bytes(random() % 8, 0);
    for (char& byte : bytes) byte = static_cast<char>(random());
    ASSERT_EQ(Printable(Printable(bytes)), Printable(bytes));
  }
}

TEST(FormatStamp, IsExactOverTheWholeRange) {
  EXPECT_EQ(FormatStamp(1'700'000'000'000'000'001), "1700000000.000000001");
  EXPECT_EQ(FormatStamp(-500'000'000), "-0.500000000");
  EXPECT_EQ(FormatStamp(INT64_MIN), "-9223372036.854775808");
  EXPECT_DOUBLE_EQ(SecondsBetween(INT64_MAX, INT64_MIN), -18446744073.709551615);
}

TEST(Json, StaysValidWhateverItIsGiven) {
  EXPECT_EQ(Json::Object({{"b", "\xff\x1b"}, {"a", std::nan("")}, {"c", Json::Array({1U, true})}}).Compact(),
            R"({"b":"\ufffd\u001b","a":null,"c":[1,true]})");
}

TEST(ParsePose, ReadsEachWayOfWritingOnePose) {
  for (const char* text : {"-1 2 3 0 0 0.707 0.707", "[-1, +2, 3e0], [0, 0, 0.71, 0.71]", "0 -1 0 -1  1 0 0 2  0 0 1 3",
                           "0 -1 0 -1; 1 0 0 2; 0 0 1 3; 0 0 0 1"}) {
    EXPECT_EQ(FormatPose(ParsePose("--pose", text)), "-1 2 3 0 0 0.707107 0.707107") << text;
  }
}

TEST(ParsePose, SaysWhySomethingIsNoRigidTransform) {
  for (const auto& [text, reason] : {std::pair("0 0 0 0 0 0 0", "length 0"),
                                     {"0 0 0 0 0 1.57", "not 6"},
                                     {"0 0 nan 0 0 0 1", "'nan'"},
                                     {"0 0 0.1m 0 0 0 1", "'0.1m'"},
                                     {"1 0 0 0  0 -1 0 0  0 0 1 0", "mirrors"},
                                     {"2 0 0 0  0 1 0 0  0 0 1 0", "stretches"},
                                     {"1 0 0 0  0 1 0 0  0 0 1 0  4 5 6 1", "row by row"}}) {
    EXPECT_THAT([text = text] { ParsePose("--pose", text); }, ThrowsMessage<Refusal>(HasSubstr(reason))) << text;
  }
}

TEST(EvenSample, HoldsEvenlySpacedItemsOfTheWholeStream) {
  EvenSample<int> sample(6);
  for (int i = 0; i < 100; ++i) sample.Add(i);
  EXPECT_THAT(sample.items(), ::testing::ElementsAre(0, 32, 64, 96));
}

}  // namespace
}  // namespace fleetlio::cli
