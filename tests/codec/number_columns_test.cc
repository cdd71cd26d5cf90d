#include "proto/cpp/number_columns.h"

#include <gmock/gmock.h>
#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <random>

namespace fleetlio::testing {
namespace {

using codec::NumberColumns;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

std::string Deflated(const std::string& bytes) {
  uLongf size = compressBound(bytes.size());
  std::string data(size, 0);
  compress(reinterpret_cast<Bytef*>(data.data()), &size, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
  return data.substr(0, size);
}

std::string WhyUnreadable(const std::string& data, size_t columns, size_t rows) {
  const absl::Status status = NumberColumns::Decompress(data, columns, rows).status();
  EXPECT_TRUE(absl::IsInvalidArgument(status)) << status;
  return std::string(status.message());
}

TEST(NumberColumns, ReadsWhatThePublishedFormatSays) {
  const auto columns = NumberColumns::Decompress(Deflated("\x02\x03\xAC\x02"
                                                          "\x01\x02\xFE\xFF\xFF\xFF\x0F"),
                                                 2, 3);
  ASSERT_TRUE(columns.ok()) << columns.status();
  EXPECT_THAT(std::vector((*columns)[0].begin(), (*columns)[0].end()), ElementsAre(1, -1, 149));
  EXPECT_THAT(std::vector((*columns)[1].begin(), (*columns)[1].end()), ElementsAre(-1, 0, INT32_MAX));
}

TEST(NumberColumns, KeepsAnyNumbers) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 200; ++trial) {
    const size_t count = 1 + random() % 6;
    const size_t rows = random() % (size_t{1} << trial % 16);
    NumberColumns written(count, rows);
    for (size_t column = 0; column < count; ++column) {
      const int shift = static_cast<int>(random() % 32);
      std::ranges::generate(written[column], [&] { return static_cast<int32_t>(random()) >> shift; });
    }
    const auto read = NumberColumns::Decompress(written.Compress(), count, rows);
    ASSERT_TRUE(read.ok()) << read.status();
    for (size_t column = 0; column < count; ++column) ASSERT_TRUE(std::ranges::equal((*read)[column], written[column]));
  }
}

TEST(NumberColumns, RefusesAnotherNumberOfNumbers) {
  EXPECT_THAT(WhyUnreadable(Deflated("abcde"), 2, 3), HasSubstr("less than 2 columns of 3 numbers"));
  EXPECT_THAT(WhyUnreadable(Deflated("abcdefg"), 2, 3), HasSubstr("more than 2 columns of 3 numbers"));
  EXPECT_THAT(WhyUnreadable(Deflated("abcde\x80"), 2, 3), HasSubstr("other than"));
  EXPECT_THAT(WhyUnreadable(Deflated("\x80\x80\x80\x80\x10"), 1, 1), HasSubstr("other than"));
}

TEST(NumberColumns, StopsInflatingWhereTheNumbersShouldEnd) {
  // The stream's damaged end is never reached.
  const std::string bomb = Deflated(std::string(1 << 20, 0));
  EXPECT_THAT(WhyUnreadable(bomb.substr(0, bomb.size() - 8), 3, 100), HasSubstr("more than"));
}

TEST(NumberColumns, RefusesEveryCutAndTrailingBytes) {
  const std::string data = Deflated("abcdef");
  for (size_t size = 0; size < data.size(); ++size) WhyUnreadable(data.substr(0, size), 2, 3);
  EXPECT_THAT(WhyUnreadable(data + 'x', 2, 3), HasSubstr("damaged"));
}

TEST(IntensityStep, FollowsTheSensorsScale) {
  EXPECT_EQ(codec::IntensityStep(std::vector{0.2F, 0.4F}, 4), 0.0625F);
  EXPECT_EQ(codec::IntensityStep(std::vector{2000.0F, 4000.0F}, 4), 512);
  EXPECT_EQ(codec::IntensityStep(std::vector{1.0F, 2.0F, NAN}, 4), 1);
  EXPECT_EQ(codec::IntensityStep(std::vector{0.0F, INFINITY}, 4), 0);
}

}  // namespace
}  // namespace fleetlio::testing
