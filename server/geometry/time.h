#pragma once

#include <cmath>
#include <cstdint>

namespace fleetlio {

// A time on the sensor's clock, or a duration.
using Nanoseconds = int64_t;

constexpr double ToSeconds(Nanoseconds duration) { return static_cast<double>(duration) * 1e-9; }
inline Nanoseconds FromSeconds(double seconds) { return std::llround(seconds * 1e9); }

}  // namespace fleetlio
