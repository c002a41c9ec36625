// Stands in front of a Graph and keeps the keyed records that its follows, blocks and hidden nodes
// rest on. Every event for that Graph must go through it. It belongs to the Graph's writer thread;
// only a Snapshot may go to another.
//
// - A follow lasts while a record backs it. Under `undirected` a record backs both directions.
// - A removal by key takes that record. A removal by pair takes all the pair's records.
// - A follow without a record came without a key, and the Graph alone holds it. A keyed record
// takes
//   its place, so a table can be loaded from a plain export and then followed by key.
//
// Blocks and hidden nodes obey the same rules, each with keys of their own.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "event/edge_mode.h"
#include "event/event.h"
#include "graph/graph.h"
#include "graph/record_table.h"

namespace linkcast {

// What a record backs. The record of a hidden node has that node at both ends.
enum class RecordKind : uint8_t { kFollow, kBlock, kHide };
inline constexpr std::array kRecordKinds = {RecordKind::kFollow, RecordKind::kBlock,
                                            RecordKind::kHide};

class Ledger {
 public:
  // The records at one moment, by RecordKind. Their ids are those of the version that was published
  // at that moment, for as long as it is held.
  using Snapshot = std::array<RecordTable::View, kRecordKinds.size()>;

  // Sets the mode of `graph`, which must outlive the Ledger.
  Ledger(Graph& graph, EdgeMode mode);
  ~Ledger();
  Ledger(const Ledger&) = delete;
  Ledger& operator=(const Ledger&) = delete;

  // Graph::Apply() for events of any kind that pass CheckEvent(). `added` and `removed` count
  // records, whether or not a follow came or went with them.
  EventCounts Apply(std::span<const Event> events, std::vector<Change>* changes = nullptr);

  Snapshot TakeSnapshot();
  // For refilling a new Ledger. The caller vouches that the Graph has what each record backs.
  RecordTable& TableToRestore(RecordKind kind);

  size_t record_count() const;
  // Whether any follow has a record.
  bool has_keys() const;
  // Graph::Measure(), with the records.
  GraphMemory Measure();

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace linkcast
