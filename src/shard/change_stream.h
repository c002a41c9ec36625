// The entries of the stream at layout::kChangesKey, through which every daemon hears what the
// writers did. A writer adds to it once the changes are in the store, with the one field
// kChangesField. It keeps the newest kStreamEntries entries.
//
// It is a hint and not a log. A writer that dies loses its last changes. On their replay follows
// come as kRepeat, and blocks, dismissals, hidings, node removals and clears come again. The ids of
// entries are "0-1", "0-2" and so on, so a reader can tell when it has missed some.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "graph/change.h"

namespace linkcast {

inline constexpr std::string_view kChangesField = "changes";
inline constexpr size_t kStreamEntries = 2048;
// An entry ends with the change that takes it past this.
inline constexpr size_t kStreamEntryBytes = 1024;

// A Change with plain ids. It is never kIdReleased.
struct NamedChange {
  ChangeKind kind = ChangeKind::kFollow;
  std::string source;
  std::string target;
  int64_t time_ms = kNoTime;
  bool history = false;
  bool edge_changed = false;

  friend bool operator==(const NamedChange&, const NamedChange&) = default;
};

void AppendChange(const NamedChange& change, std::string& entry);
// Appends to `changes`.
absl::Status ParseChanges(std::string_view entry, std::vector<NamedChange>& changes);

}  // namespace linkcast
