// How something outside the store, such as the evaluation, keeps its state in the state folder: as
// a section of its own, under its name. The store never looks inside, and a section that no part
// asks for is passed over and is not in the next snapshot.
#pragma once

#include <cstdint>
#include <limits>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "graph/change_feed.h"
#include "graph/graph_version.h"
#include "store/checked_stream.h"

namespace linkcast {

// The part whose section format 1 had too.
inline constexpr std::string_view kEvaluationSection = "evaluation";

// The graph that a snapshot holds, and the numbers that it gives the nodes. After a restore, a
// node's NodeId is that number.
struct SavedGraph {
  static constexpr NodeId kLeftOut = std::numeric_limits<NodeId>::max();

  // False too for an id that is newer than `version`.
  bool Holds(NodeId node) const { return node < numbers.size() && numbers[node] != kLeftOut; }

  GraphPtr version;
  std::vector<NodeId> numbers;  // By NodeId. Those that are not kLeftOut count up from 0.
};

class StatePart {
 public:
  virtual ~StatePart() = default;

  // Unlike that of any other part, and of the store's own sections, which snapshot.cc lists.
  virtual std::string_view name() const = 0;

  // Whether the section refers to nodes or events, and so only makes sense with the graph that it
  // was saved with. Any other must be small: it is saved without the graph when only it changed.
  virtual bool needs_graph() const = 0;

  // Changes whenever there is something new to save. Any thread may ask, and it must not block.
  virtual uint64_t revision() const = 0;

  // Called on the writer when a snapshot's graph is fixed: it holds what the change feed has
  // published up to this call, and no more. Like a subscriber, it must be quick.
  virtual void Freeze() {}

  // Runs on the snapshot's thread, while ingest goes on. `out` streams to the file; once its status
  // is not OK the rest can be left out. `graph` is empty unless needs_graph().
  virtual void Save(const SavedGraph& graph, CheckedWriter& out) = 0;

  // Called only if there is a section, whose checksum is then known to be right. `graph` is the
  // snapshot's, and the feed has published nothing after it. An error must leave the part as new,
  // and becomes a warning. ReadState() may call it again, to start over from a newer snapshot.
  virtual absl::Status Restore(const GraphPtr& graph, CheckedReader& in) = 0;
};

// What is attached to a state before it is opened. All of it must outlive the state.
struct Attachments {
  std::vector<StatePart*> parts;
  // Its subscribers hear the seed and the replay of the log, with `catching_up` set, and then all
  // that follows. It may be null.
  const ChangeFeed* feed = nullptr;
};

}  // namespace linkcast
