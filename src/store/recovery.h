// Rebuilds a State from a folder's snapshots and log, changing no file.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "base/status.h"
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
// The parts are restored first, and then the feed hears the log.
absl::StatusOr<Recovered> Recover(FileSystem& files, const std::string& dir,
                                  const FolderListing& listing,
                                  const Attachments& attachments = {});

}  // namespace linkcast
