// Knows which lists a sink holds and which are due, and says what to write. It computes no list and
// talks to nothing. For one thread.
//
// Lists fall due in three ways, and are taken in this order:
//   urgent   it holds a node that has been blocked, hidden or removed
//   changed  its user's own follows have changed
//   swept    a sweep goes round all users, since any change nearby can alter a list
//
// For each user it keeps the hash of the list that it believes the sink to hold, and the ids in
// that list. Writes are taken to succeed. An audit replaces that belief with what the sink does
// hold, which mends whatever a failure, a restart or another writer has done.
//
// It holds a version of the graph, and only users of that version have entries. So the id of an
// entry is never reused, and the name of a user who has gone is still at hand.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "graph/change.h"
#include "graph/graph_version.h"
#include "kafka/share.h"
#include "publish/list_sink.h"

namespace linkcast {

// Who has a list. Under `mutual`, a node can have follows and no edge.
enum class ListUsers : uint8_t { kNodesWithEdges, kNodesWithFollows };

struct MadeList {
  std::string json;
  std::vector<NodeId> links;
};

class ListBook {
 public:
  // A list has `k` links at most. The share is empty at first.
  ListBook(GraphPtr graph, ListUsers users, size_t k);

  const GraphVersion& graph() const { return *graph_; }
  const Share& share() const { return share_; }
  size_t MemoryBytes() const;

  // `changes` led from graph() to `graph`. Follows may be left out, at the cost of their priority.
  void Advance(GraphPtr graph, std::span<const Change> changes);
  // An audit has to follow.
  void SetShare(Share share);

  // Makes urgent the lists that hold a node that has been hidden or removed since the last call. It
  // reads every entry if there is such a node.
  void FindHoldersOfLeavers();

  void BeginSweep();
  bool is_sweeping() const { return left_to_sweep_ > 0; }

  // A deletion must be written before any list that is made after it arose.
  bool has_deletions() const { return !deletions_.empty(); }
  std::vector<ListWrite> TakeDeletions(size_t most);
  // Users of the share. A sweep gets a quarter of the places that urgent lists leave, so that a
  // busy stream cannot starve it.
  std::vector<NodeId> TakeDue(size_t most, bool may_sweep);
  // Adds the list to `writes`, unless the sink has it already. It was made from graph().
  void Record(NodeId user, MadeList list, std::vector<ListWrite>& writes);

  // Begin an audit when no deletion or write is outstanding, and pass it all that a scan visits.
  // Lists may be recorded meanwhile. EndAudit() returns whether the sink was not as believed, so
  // that a sweep is needed.
  void BeginAudit();
  void Found(uint32_t partition, std::string_view node, std::string_view json);
  bool EndAudit();

 private:
  enum Queue : uint8_t { kUrgent, kChanged };
  struct Entry {
    uint64_t hash = 0;   // Of the list that the sink is believed to hold, or 0 for none.
    uint64_t found = 0;  // The same, as the audit has seen it.
    bool written_in_audit = false;
    std::array<bool, 2> queued{};  // By Queue.
  };

  bool HasList(NodeId node) const;
  bool IsOurs(NodeId node) const;
  std::span<NodeId> LinksOf(NodeId user) { return std::span(links_).subspan(user * k_, k_); }
  void SetLinks(NodeId user, std::span<const NodeId> links);
  bool HoldsForbidden(NodeId user);

  void Hear(const Change& change, const GraphVersion& before);
  void Touch(NodeId node, Queue queue, const GraphVersion& before);
  void DeleteIfGone(NodeId node, const GraphVersion& before);
  void Enqueue(NodeId node, Queue queue);
  void TakeQueued(Queue queue, size_t most, std::vector<NodeId>& due);

  GraphPtr graph_;
  const ListUsers users_;
  const size_t k_;
  Share share_;

  std::vector<Entry> entries_;  // By NodeId.
  std::vector<NodeId> links_;   // `k_` for each entry, filled up with kNoNode.

  std::array<std::deque<NodeId>, 2> queues_;
  std::deque<ListWrite> deletions_;
  std::vector<NodeId> leavers_;
  // A sweep goes round the ids below `sweep_limit_`, from wherever the last one stopped.
  size_t sweep_limit_ = 0;
  size_t sweep_next_ = 0;
  size_t left_to_sweep_ = 0;
  // The partitions and keys that the audit has found and that belong to no user.
  std::set<std::pair<uint32_t, std::string>> strays_;
};

}  // namespace linkcast
