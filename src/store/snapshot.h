// A whole State as one file of sections, written and read in a single pass with a small buffer. The
// sections are listed at the top of snapshot.cc.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "base/status.h"
#include "store/file_system.h"
#include "store/section_file.h"
#include "store/state.h"

namespace linkcast {

// Does not sync. Gives up with CANCELLED soon after `cancelled`, which may be null, returns true.
absl::Status WriteSnapshot(const FrozenState& state, WritableFile& file,
                           const std::function<bool()>& cancelled = nullptr);

// Writes the sections of those `parts` that do not need the graph.
absl::Status WriteSupplement(std::span<StatePart* const> parts, WritableFile& file);

struct OpenedSnapshot {
  std::unique_ptr<State> state;
  Sections part_sections;  // Their checksums are right.
};

// Reads either format, and finds the sections of `parts` without calling them. Safe on any bytes.
// UNIMPLEMENTED for a newer format, DATA_LOSS for damage.
absl::StatusOr<OpenedSnapshot> ReadSnapshot(ReadableFile& file,
                                            std::span<StatePart* const> parts = {});

// The sections of `parts` in a supplement. Their checksums are right.
absl::StatusOr<Sections> ReadSupplement(ReadableFile& file, std::span<StatePart* const> parts);

}  // namespace linkcast
