// Answers top-k queries on the versions of one Graph, from tracked rows where it has them and by a
// search where it does not. Exact answers are the same either way.
//
// Rows are kept for nodes that are asked for with `track`, and for those asked for often, within a
// limit on memory. A row catches up when it is read, on the reader's thread, so rows that nobody
// reads cost no time and the writer does nothing for them. Thread-safe.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "base/status.h"
#include "graph/graph_version.h"
#include "score/index.h"
#include "score/query.h"
#include "score/scorer.h"

namespace linkcast {

struct RowUse {
  // For watched and listed nodes: they get a row at once and are evicted last.
  bool track = false;
  // How many lists the caller is asking for on this version. Their rows share the work of reading
  // its changes, so many can afford a longer backlog than one.
  size_t peers = 1;
};

class RowCache {
 public:
  struct Options {
    size_t memory_bytes = size_t{1} << 30;
    // After this many recent queries for one index, a node gets a row whenever one would pay.
    uint32_t track_after = 3;
  };

  struct Stats {
    uint64_t incremental_updates = 0;  // A row caught up by deltas.
    uint64_t recomputations = 0;       // A row was due, but the list took a search.
    uint64_t evictions = 0;
    size_t rows = 0;
    size_t memory_bytes = 0;   // Of the rows and what they share.
    bool nearly_full = false;  // More rows would leave too little room for these to grow.
  };

  explicit RowCache(Options options);
  ~RowCache();

  // Other indices are always searched.
  static bool HasRows(const Index& index);

  absl::StatusOr<Ranking> TopK(Scorer& scorer, const GraphVersion& graph, NodeId node,
                               const Index& index, const TopKQuery& query, RowUse use = {});

  // Makes a tracked row an ordinary one, until the next query with `track`. A query with a limit on
  // degrees has a row of its own.
  void Untrack(NodeId node, const Index& index, uint32_t max_degree = Filter::kAnyDegree);

  Stats stats() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace linkcast
