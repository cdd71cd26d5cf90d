#include "server/service/settings/cpu_quota.h"

#include <fstream>
#include <map>

#include "tests/support/files.h"

namespace fleetlio::testing {
namespace {

// `groups` has the files below /sys/fs/cgroup.
std::optional<double> QuotaWith(const std::string& memberships, const std::map<std::string, std::string>& groups) {
  const ScratchDir root;
  const auto write = [&](const std::string& name, const std::string& text) {
    std::filesystem::create_directories((root.path() / name).parent_path());
    std::ofstream(root.path() / name) << text << '\n';
  };
  write("proc/self/cgroup", memberships);
  for (const auto& [name, text] : groups) write("sys/fs/cgroup/" + name, text);
  return CpuQuota(root.path());
}

TEST(CpuQuota, IsThatOfTheContainer) { EXPECT_EQ(QuotaWith("0::/", {{"cpu.max", "150000 100000"}}), 1.5); }

TEST(CpuQuota, IsTheLeastOfTheGroupAndItsAncestors) {
  EXPECT_EQ(QuotaWith("0::/a/b/c", {{"a/cpu.max", "200000 100000"},
                                    {"a/b/cpu.max", "400000 100000"},
                                    {"a/b/c/cpu.max", "max 100000"},
                                    {"other/cpu.max", "1000 100000"}}),
            2);
}

TEST(CpuQuota, IsFoundInVersionOneWhereAContainerSeesOnlyItsOwnGroup) {
  EXPECT_EQ(QuotaWith("5:cpuset:/x\n4:cpu,cpuacct:/docker/abc",
                      {{"cpu/cpu.cfs_quota_us", "50000"}, {"cpu/cpu.cfs_period_us", "100000"}}),
            0.5);
}

TEST(CpuQuota, IsAbsentWhereNoneIsSet) {
  EXPECT_EQ(QuotaWith("0::/", {{"cpu.max", "max 100000"}}), std::nullopt);
  EXPECT_EQ(QuotaWith("1:cpu:/", {{"cpu/cpu.cfs_quota_us", "-1"}, {"cpu/cpu.cfs_period_us", "100000"}}), std::nullopt);
  EXPECT_EQ(QuotaWith("", {}), std::nullopt);
}

}  // namespace
}  // namespace fleetlio::testing
