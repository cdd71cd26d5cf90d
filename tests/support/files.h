#pragma once

#include <gtest/gtest.h>

#include <filesystem>

namespace fleetlio::testing {

// The recordings and sample files kept beside the checkout, or where FLEETLIO_SHARED_DIR says.
std::filesystem::path SharedDir();
std::filesystem::path BuiltPluginDir();
bool RunningInCi();

// A new empty directory that is removed with this object.
class ScratchDir {
 public:
  ScratchDir();
  ScratchDir(const ScratchDir&) = delete;
  ScratchDir& operator=(const ScratchDir&) = delete;
  ~ScratchDir();

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace fleetlio::testing

// Skips the test where the shared data is absent, except in CI, where that is a failure.
#define FLEETLIO_REQUIRE_SHARED()                                                                        \
  if (!std::filesystem::exists(::fleetlio::testing::SharedDir())) {                                      \
    if (::fleetlio::testing::RunningInCi()) FAIL() << ::fleetlio::testing::SharedDir() << " is missing"; \
    GTEST_SKIP() << "needs the data in " << ::fleetlio::testing::SharedDir();                            \
  }
