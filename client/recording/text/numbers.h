#pragma once

#include <charconv>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

namespace fleetlio::recording {

inline constexpr int64_t kNanosecondsPerSecond = 1'000'000'000;

template <typename T>
std::optional<T> ParseExactly(std::string_view text) {
  T value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

// With a decimal point or comma, in any locale. "nan" and "inf" are numbers.
std::optional<double> ParseNumber(std::string_view text);

// A time in a unit that is not known yet. A double would round today's times to a quarter of a microsecond.
using RawTime = long double;

// A finite number, or an ISO 8601 date and time as seconds since 1970; without a zone it is UTC.
std::optional<RawTime> ParseTime(std::string_view text);

// The median difference between unequal neighbours, or 0 if there are none.
RawTime TypicalStep(std::span<const RawTime> times);

// The nanoseconds in one unit of `times`: s, ms, us or ns. It is the `declared` unit if that gives a credible rate,
// then the one that gives a recent date, then the largest in which the typical step is at most `max_step_s`.
int64_t InferTimeUnit(std::span<const RawTime> times, double max_step_s, std::optional<int64_t> declared = {});

// Throws Error if the result would overflow.
int64_t ToNanoseconds(RawTime time, int64_t unit_ns);

}  // namespace fleetlio::recording
