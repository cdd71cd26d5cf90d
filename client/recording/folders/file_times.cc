#include "client/recording/folders/file_times.h"

#include <algorithm>
#include <cmath>

#include "client/recording/io/fail.h"
#include "client/recording/text/strings.h"
#include "client/recording/text/time_table.h"

namespace fleetlio::recording {
namespace {

constexpr double kMaxSweepStepS = 4;
constexpr size_t kEpochSecondsDigits = 10;
// Names that count up by less are numbers of sweeps, not milliseconds.
constexpr RawTime kMinWholeStep = 20;

struct NumberInName {
  std::string_view before;
  std::string_view whole;
  std::string_view fraction;
  bool counts_nanoseconds = false;  // The fraction follows an underscore, and may lack its leading zeros.
};

std::string_view DigitsAt(std::string_view text, size_t at) {
  const std::string_view rest = text.substr(std::min(at, text.size()));
  return rest.substr(0, rest.find_first_not_of("0123456789"));
}

// The first number that is long enough for a date, or else the last.
NumberInName FindNumber(std::string_view stem) {
  NumberInName number;
  for (size_t at = 0; at < stem.size() && (number.whole.size() < kEpochSecondsDigits || number.whole[0] == '0');) {
    if (!IsDigit(stem[at])) {
      ++at;
      continue;
    }
    number = {stem.substr(0, at), DigitsAt(stem, at)};
    at += number.whole.size();
    const bool epoch_seconds = number.whole.size() == kEpochSecondsDigits && number.whole[0] != '0';
    if (at < stem.size() && (stem[at] == '.' || epoch_seconds)) {
      number.counts_nanoseconds = stem[at] != '.';
      number.fraction = DigitsAt(stem, at + 1);
      at += 1 + number.fraction.size();
    }
  }
  return number;
}

[[noreturn]] void FailForTimes(const std::filesystem::path& file) {
  Fail(
      "{}: the sweeps have no times. Name each by its time, like 1700000000.25{}, or put a times.txt beside them "
      "with a line for each.",
      file.native(), file.extension().native());
}

}  // namespace

std::vector<int64_t> TimesFromTable(const std::filesystem::path& table, const Paths& files) {
  std::vector<int64_t> rows;
  for (TimeTable reader(table, {.max_step_s = kMaxSweepStepS}); const std::optional<TimedRow> row = reader.Next();) {
    rows.push_back(row->time_ns);
  }
  if (rows.size() == files.size()) return rows;
  std::vector<int64_t> times;
  for (const std::filesystem::path& file : files) {
    const std::optional<size_t> number = ParseExactly<size_t>(FindNumber(file.stem().native()).whole);
    if (!number || *number >= rows.size())
      Fail("{} has {} times for {} files", table.native(), rows.size(), files.size());
    times.push_back(rows[*number]);
  }
  return times;
}

std::vector<int64_t> TimesFromNames(const Paths& files) {
  std::vector<std::string> stems;
  std::vector<NumberInName> numbers;
  size_t fraction_digits = 0;
  stems.reserve(files.size());
  for (const std::filesystem::path& file : files) {
    const NumberInName& number = numbers.emplace_back(FindNumber(stems.emplace_back(file.stem())));
    // A short number after a part that changes is only a piece of a date.
    if (number.whole.size() < kEpochSecondsDigits && number.before != numbers[0].before) FailForTimes(file);
    fraction_digits = std::max(fraction_digits, number.fraction.size());
  }

  std::vector<RawTime> raw;
  for (const NumberInName& number : numbers) {
    const size_t zeros = number.counts_nanoseconds ? fraction_digits - number.fraction.size() : 0;
    const std::optional<RawTime> time =
        ParseTime(fmt::format("{}.{}{}", number.whole, std::string(zeros, '0'), number.fraction));
    if (!time) FailForTimes(files[raw.size()]);
    raw.push_back(*time);
  }
  std::vector<RawTime> sorted = raw;
  std::ranges::sort(sorted);
  if (fraction_digits == 0 && raw.size() > 1 && sorted[0] < 1e9 && TypicalStep(sorted) < kMinWholeStep)
    FailForTimes(files[0]);

  const int64_t unit_ns = InferTimeUnit(sorted, kMaxSweepStepS);
  std::vector<int64_t> times(raw.size());
  std::ranges::transform(raw, times.begin(), [&](RawTime time) { return ToNanoseconds(time, unit_ns); });
  return times;
}

}  // namespace fleetlio::recording
