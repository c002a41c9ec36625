// Reads the snapshots of release 0.1.0, whose fields are positional.
#pragma once

#include "base/status.h"
#include "store/file_system.h"
#include "store/snapshot.h"

namespace linkcast {

// For a file of which ReadFormat() says 1. The evaluation's bytes become its part's section as they
// are.
absl::StatusOr<OpenedSnapshot> ReadSnapshotV1(ReadableFile& file);

}  // namespace linkcast
