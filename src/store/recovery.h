// Rebuilds a State from a folder's snapshots and log, changing no file.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "event/event.h"
#include "store/file_names.h"
#include "store/file_system.h"
#include "store/log.h"
#include "store/state.h"

namespace linkcast {

struct Recovered {
  std::unique_ptr<State> state;
  SnapshotName snapshot;  // The newest whole one. Any after it are damaged.
  LogEnd log_end;
  std::vector<std::string> warnings;
};

// `listing` is not empty. Fails rather than give a state that lacks an acknowledged event.
absl::StatusOr<Recovered> Recover(FileSystem& files, const std::string& dir,
                                  const FolderListing& listing);

// A log record's payload is this, followed by EncodeEvents() of the events.
std::string RecordPrefix(const EventCounts& skipped);

}  // namespace linkcast
