#include "store/file_names.h"

#include <algorithm>
#include <charconv>
#include <string_view>

namespace linkcast {
namespace {

// The number after the dash at or after `from`, or 0.
uint64_t NumberAfterDash(std::string_view name, size_t from) {
  uint64_t number = 0;
  if (const size_t dash = name.find('-', from); dash != name.npos) {
    std::from_chars(name.data() + dash + 1, name.data() + name.size(), number);
  }
  return number;
}

}  // namespace

std::string SnapshotPath(const std::string& dir, SnapshotName name) {
  return fmt::format("{}/snapshot-{:010}-{:016}", dir, name.generation, name.next_record);
}

std::string SupplementPath(const std::string& dir, uint64_t generation) {
  return fmt::format("{}/supplement-{:010}", dir, generation);
}

std::string LogMarkerPath(const std::string& dir, uint64_t first_record) {
  return fmt::format("{}/newest-log-{:016}", dir, first_record);
}

std::string LogPath(const std::string& dir, uint64_t first_record) {
  return fmt::format("{}/log-{:016}.wal", dir, first_record);
}

absl::StatusOr<FolderListing> ListState(FileSystem& files, const std::string& dir) {
  ASSIGN_OR_RETURN(const std::vector<std::string> names, files.List(dir));
  FolderListing listing;
  for (const std::string& name : names) {
    const SnapshotName numbers{NumberAfterDash(name, 0), NumberAfterDash(name, name.rfind('-'))};
    const std::string path = fmt::format("{}/{}", dir, name);
    if (path == SnapshotPath(dir, numbers)) listing.snapshots.push_back(numbers);
    if (path == SnapshotPath(dir, numbers) + kDamagedSuffix) listing.damaged = true;
    const uint64_t last = numbers.next_record;
    if (path == SupplementPath(dir, last)) listing.supplements.push_back(last);
    if (path == LogPath(dir, last)) listing.logs.push_back(last);
    if (path == LogMarkerPath(dir, last)) listing.log_markers.push_back(last);
  }
  std::ranges::sort(listing.snapshots);
  std::ranges::sort(listing.supplements);
  std::ranges::sort(listing.logs);
  std::ranges::sort(listing.log_markers);
  return listing;
}

}  // namespace linkcast
