#include "base/container_limits.h"

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <map>

namespace linkcast {
namespace {

// `files` are under sys/fs/cgroup.
ContainerLimits LimitsGiven(const std::string& groups,
                            const std::map<std::string, std::string>& files) {
  std::string root = testing::TempDir() + "cgroup-XXXXXX";
  EXPECT_NE(mkdtemp(root.data()), nullptr);
  const auto write = [&](const std::string& name, const std::string& text) {
    const std::filesystem::path path = root + name;
    std::filesystem::create_directories(path.parent_path());
    std::ofstream(path) << text << '\n';
  };
  write("/proc/self/cgroup", groups);
  for (const auto& [name, text] : files) write("/sys/fs/cgroup/" + name, text);
  const ContainerLimits limits = ContainerLimits::Read(root);
  std::filesystem::remove_all(root);
  return limits;
}

TEST(ContainerLimits, TheTightestOfAGroupAndItsParentsCounts) {
  const ContainerLimits limits = LimitsGiven("0::/pod/a:b", {{"pod/a:b/cpu.max", "150000 100000"},
                                                             {"pod/a:b/memory.max", "max"},
                                                             {"pod/cpu.max", "800000 100000"},
                                                             {"pod/memory.max", "4096"},
                                                             {"other/memory.max", "1024"}});
  EXPECT_EQ(limits.cpus, 2);
  EXPECT_EQ(limits.memory_bytes, 4096);
}

TEST(ContainerLimits, Version1WithTheHostsPaths) {
  const ContainerLimits limits =
      LimitsGiven("4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n0::/",
                  {{"cpu,cpuacct/cpu.cfs_quota_us", "300000"},
                   {"cpu,cpuacct/cpu.cfs_period_us", "100000"},
                   {"memory/memory.limit_in_bytes", "8192"}});
  EXPECT_EQ(limits.cpus, 3);
  EXPECT_EQ(limits.memory_bytes, 8192);
}

TEST(ContainerLimits, EachWayToSayNoLimit) {
  const ContainerLimits limits = LimitsGiven(
      "4:memory:/\n2:cpu:/\n0::/", {{"cpu.max", "max 100000"},
                                    {"memory.max", "max"},
                                    {"cpu/cpu.cfs_quota_us", "-1"},
                                    {"cpu/cpu.cfs_period_us", "100000"},
                                    {"memory/memory.limit_in_bytes", "9223372036854771712"}});
  EXPECT_FALSE(limits.cpus || limits.memory_bytes);
  EXPECT_FALSE(LimitsGiven("", {}).cpus);
}

}  // namespace
}  // namespace linkcast
