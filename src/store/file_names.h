// What the files of a state folder are called.
#pragma once

#include <compare>
#include <cstdint>
#include <string>
#include <vector>

#include "base/status.h"
#include "store/file_system.h"

namespace linkcast {

struct SnapshotName {
  uint64_t generation = 0;
  // The first log record that it lacks. Being in the name, it is known even if the file is damaged.
  uint64_t next_record = 0;

  friend auto operator<=>(const SnapshotName&, const SnapshotName&) = default;
};

inline constexpr const char* kDamagedSuffix = ".damaged";

std::string SnapshotPath(const std::string& dir, SnapshotName name);
// Holds the small parts of the state, when they are newer than the snapshots of lower generations.
std::string SupplementPath(const std::string& dir, uint64_t generation);
std::string LogPath(const std::string& dir, uint64_t first_record);
// An empty file that says which log file is the newest, so that the loss of that one shows.
std::string LogMarkerPath(const std::string& dir, uint64_t first_record);

// The lists ascend. Files of other names are none of the store's business.
struct FolderListing {
  std::vector<SnapshotName> snapshots;
  std::vector<uint64_t> supplements;
  std::vector<uint64_t> logs;
  std::vector<uint64_t> log_markers;
  bool damaged = false;  // It holds a snapshot that was set aside.

  bool empty() const {
    return snapshots.empty() && logs.empty() && log_markers.empty() && !damaged;
  }
  friend bool operator==(const FolderListing&, const FolderListing&) = default;
};

absl::StatusOr<FolderListing> ListState(FileSystem& files, const std::string& dir);

}  // namespace linkcast
