#include <gmock/gmock.h>
#include <tbb/global_control.h>
#include <tbb/task_arena.h>

#include <deque>
#include <optional>

#include "server/base/archive.h"
#include "server/base/checkpointer.h"
#include "server/base/cpu_meter.h"
#include "server/base/diagnostics.h"
#include "server/base/options.h"
#include "server/base/parallel.h"
#include "server/base/series.h"
#include "server/base/text.h"
#include "server/inertial/state.h"

namespace fleetlio {
namespace {

using ::testing::HasSubstr;

class OptionTableTest : public ::testing::Test {
 protected:
  enum class Mode { kFast, kExact };

  OptionTableTest() {
    table.AddNumber("map.voxel_size", size, "m", {0.1, 2}, "");
    table.AddInteger("solver.steps", steps, {1, 10}, "");
    table.AddFlag("solver.robust", robust, "");
    table.AddChoice("solver.mode", mode, {"fast", "exact"}, "");
  }

  std::string Refusal(std::string_view name, std::string_view text) {
    return std::string(table.Set(name, text).message());
  }

  OptionTable table;
  double size = 0.5;
  int steps = 5;
  bool robust = false;
  Mode mode = Mode::kFast;
};

TEST_F(OptionTableTest, TakesValuesAsPeopleTypeThem) {
  ASSERT_TRUE(table.Set("Map.Voxel_Size", " 1e0 ").ok());
  ASSERT_TRUE(table.Set("solver.steps", "7.0").ok());
  ASSERT_TRUE(table.Set("solver.robust", "Yes").ok());
  ASSERT_TRUE(table.Set("solver.mode", "EXACT").ok());
  EXPECT_EQ(std::tuple(size, steps, robust, mode), std::tuple(1.0, 7, true, Mode::kExact));
  EXPECT_EQ(table.specs()[0].default_value, "0.5");
}

TEST_F(OptionTableTest, NamesTheNearestOptionForAnUnknownOne) {
  EXPECT_THAT(Refusal("map.voxel_sise", "1"), HasSubstr("the nearest is 'map.voxel_size'"));
  EXPECT_THAT(Refusal("mode", "fast"), HasSubstr("the nearest is 'solver.mode'"));
}

TEST_F(OptionTableTest, RefusesABadValueAndKeepsTheOldOne) {
  for (const char* text : {"3", "nan", "inf", "", "1,5"}) {
    EXPECT_THAT(Refusal("map.voxel_size", text), HasSubstr("a number from 0.1 to 2 m")) << text;
  }
  EXPECT_THAT(Refusal("solver.steps", "2.5"), HasSubstr("a whole number from 1 to 10"));
  EXPECT_THAT(Refusal("solver.mode", "slow"), HasSubstr("one of fast, exact"));
  EXPECT_EQ(std::tuple(size, steps, mode), std::tuple(0.5, 5, Mode::kFast));
}

TEST(Quoted, EscapesControlCharactersAndShortens) {
  EXPECT_EQ(Quoted("a\n\x1b["), R"('a\n\x1b[')");
  EXPECT_LT(Quoted(std::string(10'000, 'x')).size(), 200);
}

TEST(DiagnosticLog, TellsOfAFloodOnceForEachDigitOfItsCount) {
  DiagnosticLog log;
  for (int i = 0; i < 250; ++i) log.Report("late", Severity::kWarning, "message");
  std::vector<uint64_t> counts;
  for (const Diagnostic& news : log.TakeNews()) counts.push_back(news.count);
  EXPECT_THAT(counts, ::testing::ElementsAre(1, 10, 100));
  EXPECT_EQ(log.all().at(0).count, 250);
  EXPECT_TRUE(log.TakeNews().empty());
}

struct Assorted {
  std::optional<Belief> belief;
  std::deque<std::string> words;
  Eigen::MatrixXd matrix;

  void Serialize(Archive& archive) { archive(belief, words, matrix); }
};

TEST(Archive, ReadsBackWhatItWroteAndRefusesEveryTruncation) {
  Assorted written{Belief{{.time_ns = 7}, ErrorMatrix::Random()}, {"one", "", "three"}, Eigen::MatrixXd::Random(2, 3)};
  std::string bytes;
  Archive::Writing(bytes)(written);
  Assorted read;
  Archive::Reading(bytes)(read);
  EXPECT_EQ(read.belief->state.time_ns, 7);
  EXPECT_TRUE(read.belief->covariance == written.belief->covariance);
  EXPECT_EQ(read.words, written.words);
  EXPECT_TRUE(read.matrix == written.matrix);
  for (size_t size = 0; size < bytes.size(); size += 7) {
    EXPECT_THROW(Archive::Reading(std::string_view(bytes).substr(0, size))(read), std::runtime_error) << size;
  }
}

TEST(Series, SavesAgainOnlyTheRunsThatWereEdited) {
  Series<int> series;
  for (int i = 0; i < 1000; ++i) series.Append(i);
  Checkpointer checkpointer;
  const auto save = [&] { return checkpointer.Save([&](Archive& archive) { archive(series); }); };
  Pieces pieces = save().added;
  series.Edit(100) = -1;
  StateChange change = save();
  EXPECT_EQ(change.added.size(), 1);
  ASSERT_EQ(change.dropped.size(), 1);
  pieces.erase(change.dropped[0]);
  pieces.merge(change.added);
  Series<int> read;
  Checkpointer().Restore(change.head, pieces, [&](Archive& archive) { archive(read); });
  EXPECT_EQ(read.all(), series.all());
}

float HarmonicSum(int threads) {
  const tbb::global_control allow(tbb::global_control::max_allowed_parallelism, threads);
  return tbb::task_arena(threads).execute([] {
    return SumOverChunks<float>(1'000'003, ItemCost::kSearch, [](Chunk chunk) {
      float sum = 0;
      for (size_t i = chunk.begin; i < chunk.begin + chunk.size; ++i) sum += 1.0F / static_cast<float>(i + 1);
      return sum;
    });
  });
}

TEST(SumOverChunks, GivesTheSameBitsOnAnyNumberOfThreads) {
  EXPECT_NEAR(HarmonicSum(1), 14.3927, 1e-3);
  EXPECT_EQ(HarmonicSum(1), HarmonicSum(4));
}

TEST(CpuMeter, ChargesTheInnermostStage) {
  CpuMeter meter;
  {
    const CpuScope track(meter);
    const CpuScope stage(Stage::kMatch);
    HarmonicSum(2);
  }
  EXPECT_GT(meter.ns(Stage::kMatch), 0);
  EXPECT_EQ(meter.total_ns(), meter.ns(Stage::kMatch) + meter.ns(Stage::kOther));
  EXPECT_EQ(CpuScope::Current().meter, nullptr);
}

}  // namespace
}  // namespace fleetlio
