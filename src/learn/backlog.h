// The changes that the learner has heard of and not yet worked through. It is how a graph's writer
// gets ahead of the learner without ever waiting for it, and it holds the newest million or so.
//
// Changes are kept in segments. To learn from a segment takes the graph as it stood at its start,
// and holding a version costs memory, so only the newest three have theirs.
//
// Not thread-safe.
#pragma once

#include <cstddef>
#include <deque>
#include <vector>

#include "graph/change.h"
#include "graph/change_feed.h"
#include "graph/graph_version.h"

namespace linkcast {

// Whether a copy of it is quick and small enough to replay changes on.
bool IsCheapToCopy(const GraphVersion& graph);

struct Segment {
  GraphPtr start;  // May be null.
  // Each has a time: its event's, or else that of its arrival.
  std::vector<Change> changes;
};

struct Backlog {
  // It passes over history, and over follows that come in bulk without times: they are a table
  // being loaded, and their order means nothing.
  void Add(const Publication& publication);

  std::deque<Segment> segments;  // Oldest first.
  GraphPtr end;                  // The version after the last of them.
  size_t size = 0;               // Their changes.
  bool has_gap = false;          // Older changes were dropped.
  bool last_is_open = false;     // The next publication starts where the last segment ends.
};

}  // namespace linkcast
