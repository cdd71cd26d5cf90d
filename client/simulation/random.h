#pragma once

#include <cstdint>
#include <initializer_list>
#include <numbers>

namespace fleetlio::simulation {

// SplitMix64. Seeding is free, so each sample and each plot of the yard has its own stream and can be made in any
// order; unlike <random>'s distributions it gives the same numbers with every standard library.
class Random {
 public:
  Random(std::initializer_list<uint64_t> keys) {
    for (const uint64_t key : keys) state_ = Next() ^ key;
  }

  double Uniform(double low, double high) { return low + (high - low) * static_cast<double>(Next() >> 11) * 0x1p-53; }

  // Mean 0 and variance 1. The sum of four uniform numbers is close to normal, and much cheaper.
  double Bell() {
    const uint64_t bits = Next();
    const uint64_t sum = (bits & 0xffff) + (bits >> 16 & 0xffff) + (bits >> 32 & 0xffff) + (bits >> 48);
    return (static_cast<double>(sum) / 0xffff - 2) * std::numbers::sqrt3;
  }

 private:
  uint64_t Next() {
    uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  uint64_t state_ = 0;
};

}  // namespace fleetlio::simulation
