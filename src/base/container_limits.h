// What the process's control groups let it use, under version 1 or 2 of cgroups.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace linkcast {

struct ContainerLimits {
  // Gives the tightest limits of the process's own groups and of those above them. `root` is the
  // folder that holds proc and sys.
  static ContainerLimits Read(const std::string& root = "");

  // Each is empty if nothing limits it.
  std::optional<int> cpus;  // A quota of 1.5 counts as 2.
  std::optional<uint64_t> memory_bytes;
};

}  // namespace linkcast
