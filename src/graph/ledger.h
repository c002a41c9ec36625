// Stands in front of a Graph and keeps the records that its undirected edges rest on: follows under
// `either` and `mutual`, and anything with a key. Every event for that Graph must go through it.
// It belongs to the Graph's writer thread; only a Snapshot may go to another.
//
// - An edge lasts while a record backs it (under `mutual`, one in each direction).
// - A removal by key takes that record. A removal by pair takes all the pair's records.
// - A keyed record takes the place of a keyless one for the same pair, so a table can be loaded
//   from a plain export and then followed by key.
//
// Undirected events without keys keep no records and go straight to the Graph. Otherwise a record
// costs about 60 bytes, and a key 40 more plus its length when that is over 15.
#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "event/edge_mode.h"
#include "event/event.h"
#include "graph/graph.h"

namespace linkcast {

struct RecordPage;

class Ledger {
 public:
  // The records at one moment. Taking one copies a pointer for every 1,024 records.
  class Snapshot {
   public:
    // Writes the records as chunks of about 1 MiB, or none if there are none. `names` is a version
    // published no earlier than the snapshot. Chunks name their nodes, so they do not depend on
    // NodeIds. This is a stored format (docs/inputs.md).
    absl::Status Serialize(const GraphVersion& names,
                           const std::function<absl::Status(std::string_view chunk)>& write) const;

   private:
    friend class Ledger;
    std::vector<std::shared_ptr<const RecordPage>> pages_;
  };

  // `graph` must outlive the Ledger.
  Ledger(Graph& graph, EdgeMode mode);
  ~Ledger();
  Ledger(const Ledger&) = delete;
  Ledger& operator=(const Ledger&) = delete;

  // Graph::Apply() for events of any kind that pass CheckEvent(). `added` and `removed` count
  // records, whether or not an edge came or went with them.
  EventCounts Apply(std::span<const Event> events, std::vector<Change>* changes = nullptr);
  // For callers that want only the new edges.
  template <std::same_as<Edge> NewEdge>
  EventCounts Apply(std::span<const Event> events, std::vector<NewEdge>* new_edges) {
    std::vector<Change> changes;
    const EventCounts counts = Apply(events, new_edges != nullptr ? &changes : nullptr);
    for (const Change& change : changes) {
      if (change.is_new_edge()) new_edges->push_back({change.source, change.target});
    }
    return counts;
  }

  Snapshot TakeSnapshot();
  // Takes back one chunk, after the Graph has been restored. It interns names and changes no edge.
  // Fails with DATA_LOSS on bytes that Serialize() cannot have written.
  absl::Status Restore(std::string_view chunk);

  size_t record_count() const;
  bool has_keys() const;
  size_t MemoryBytes() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace linkcast
