#include "client/recording/text/numbers.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <string>
#include <vector>

#include "client/recording/io/fail.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {
namespace {

constexpr int64_t kTimeUnitsNs[] = {1'000'000'000, 1'000'000, 1'000, 1};
constexpr RawTime kMaxTimeNs = 9e18L;

template <typename Real>
std::optional<Real> ParseReal(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  if (const std::optional<Real> value = ParseExactly<Real>(text)) return value;
  const size_t comma = text.find(',');
  if (comma == std::string_view::npos) return std::nullopt;
  return ParseExactly<Real>(std::string(text).replace(comma, 1, "."));
}

// Whether `text` begins like `pattern`, in which 0 stands for any digit and ? for anything.
bool BeginsLike(std::string_view text, std::string_view pattern) {
  return std::ranges::equal(text.substr(0, pattern.size()), pattern, [](char c, char wanted) {
    return wanted == '0' ? IsDigit(c) : wanted == '?' || c == wanted;
  });
}

int TwoDigits(std::string_view text, size_t at) { return (text[at] - '0') * 10 + (text[at + 1] - '0'); }

std::optional<int> ParseZoneSeconds(std::string_view zone) {
  if (zone.empty() || zone == "Z" || zone == "z") return 0;
  const bool has_minutes =
      (zone.size() == 6 && BeginsLike(zone, "?00:00")) || (zone.size() == 5 && BeginsLike(zone, "?0000"));
  if (!has_minutes && !(zone.size() == 3 && BeginsLike(zone, "?00"))) return std::nullopt;
  if (zone[0] != '+' && zone[0] != '-') return std::nullopt;
  const int minutes = TwoDigits(zone, 1) * 60 + (has_minutes ? TwoDigits(zone, zone.size() - 2) : 0);
  return (zone[0] == '-' ? -60 : 60) * minutes;
}

std::optional<RawTime> ParseDateTime(std::string_view text) {
  const std::chrono::year_month_day date(std::chrono::year(TwoDigits(text, 0) * 100 + TwoDigits(text, 2)),
                                         std::chrono::month(TwoDigits(text, 5)), std::chrono::day(TwoDigits(text, 8)));
  const std::string_view tail = text.substr(17);
  const size_t zone_at = std::min(tail.find_first_not_of("0123456789.,"), tail.size());
  const std::optional<RawTime> seconds = ParseReal<RawTime>(tail.substr(0, zone_at));
  const std::optional<int> zone_s = ParseZoneSeconds(Trim(tail.substr(zone_at)));
  if (!date.ok() || !seconds || !zone_s) return std::nullopt;
  const int64_t days = std::chrono::sys_days(date).time_since_epoch().count();
  return ((days * 24 + TwoDigits(text, 11)) * 60 + TwoDigits(text, 14)) * 60 - *zone_s + *seconds;
}

}  // namespace

std::optional<double> ParseNumber(std::string_view text) { return ParseReal<double>(text); }

std::optional<RawTime> ParseTime(std::string_view text) {
  if (BeginsLike(text, "0000?00?00?00:00:00")) return ParseDateTime(text);
  const std::optional<RawTime> time = ParseReal<RawTime>(text);
  return time && std::isfinite(*time) ? time : std::nullopt;
}

RawTime TypicalStep(std::span<const RawTime> times) {
  std::vector<RawTime> steps;
  for (size_t i = 1; i < times.size(); ++i) {
    if (times[i] != times[i - 1]) steps.push_back(std::abs(times[i] - times[i - 1]));
  }
  if (steps.empty()) return 0;
  const auto middle = steps.begin() + (steps.size() - 1) / 2;
  std::ranges::nth_element(steps, middle);
  return *middle;
}

int64_t InferTimeUnit(std::span<const RawTime> times, double max_step_s, std::optional<int64_t> declared) {
  const RawTime latest = times.empty() ? 0 : std::abs(times.back());
  const RawTime step = TypicalStep(times);
  const auto is_credible = [&](int64_t unit_ns) {
    return latest * unit_ns < kMaxTimeNs && (step == 0 || (step * unit_ns > 1e4 && step * unit_ns < 1e11));
  };
  if (declared && is_credible(*declared)) return *declared;
  for (const int64_t unit_ns : kTimeUnitsNs) {
    const bool recent = latest * unit_ns > 9e17 && latest * unit_ns < 4e18;  // From 1998 to 2096.
    if (recent && is_credible(unit_ns)) return unit_ns;
  }
  for (const int64_t unit_ns : kTimeUnitsNs) {
    if (latest * unit_ns < kMaxTimeNs && step * unit_ns <= max_step_s * 1e9) return unit_ns;
  }
  return 1;
}

int64_t ToNanoseconds(RawTime time, int64_t unit_ns) {
  if (!(std::abs(time * unit_ns) < kMaxTimeNs)) Fail("the time {:g} is out of range", static_cast<double>(time));
  return std::llround(time * unit_ns);
}

}  // namespace fleetlio::recording
