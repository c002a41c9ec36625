#include "base/container_limits.h"

#include <algorithm>
#include <fstream>
#include <vector>

namespace linkcast {
namespace {

// Version 1 writes "no limit" as a number near 2^63.
constexpr int64_t kNoMemoryLimit = int64_t{1} << 60;

// The numbers that a file starts with. A file that is absent or says "max" has none.
std::vector<int64_t> NumbersIn(const std::string& path) {
  std::vector<int64_t> numbers;
  std::ifstream file(path);
  for (int64_t number = 0; file >> number;) numbers.push_back(number);
  return numbers;
}

template <typename T>
void Tighten(std::optional<T>& limit, int64_t value) {
  if (!limit || static_cast<T>(value) < *limit) limit = static_cast<T>(value);
}

// Each version has files of its own names, so all can be tried in any group's folder.
void ReadGroup(const std::string& folder, ContainerLimits& limits) {
  for (const char* name : {"/memory.max", "/memory.high", "/memory.limit_in_bytes"}) {
    for (const int64_t bytes : NumbersIn(folder + name)) {
      if (bytes > 0 && bytes < kNoMemoryLimit) Tighten(limits.memory_bytes, bytes);
    }
  }
  std::vector<int64_t> share;  // Of each period, the group may run for its quota.
  for (const char* name : {"/cpu.max", "/cpu.cfs_quota_us", "/cpu.cfs_period_us"}) {
    for (const int64_t number : NumbersIn(folder + name)) share.push_back(number);
  }
  if (share.size() != 2) return;
  const int64_t quota = share[0];
  const int64_t period = share[1];
  if (quota > 0 && period > 0) Tighten(limits.cpus, (quota + period - 1) / period);
}

}  // namespace

ContainerLimits ContainerLimits::Read(const std::string& root) {
  ContainerLimits limits;
  std::ifstream groups(root + "/proc/self/cgroup");
  const std::string mounts = root + "/sys/fs/cgroup/";
  // A line is NUMBER:CONTROLLERS:PATH. Version 2 names no controllers.
  std::string number;
  std::string controllers;
  std::string path;
  while (getline(groups, number, ':') && getline(groups, controllers, ':') &&
         getline(groups, path)) {
    const std::string mount = mounts + controllers;
    // A container often sees the host's path, but has its own group mounted at the top.
    while (true) {
      ReadGroup(mount + path, limits);
      if (path.size() <= 1) break;
      path.resize(std::min(path.rfind('/'), path.size() - 1));
    }
  }
  return limits;
}

}  // namespace linkcast
