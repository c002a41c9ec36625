// What one query has read of a graph in a store. It reads nothing twice, keeps the query within its
// limits, and knows whether they have cut anything short. For one thread.
//
// Each node is as of the moment when it was read, so an answer is of no single version of a graph
// that is changing. A call that reads takes one round trip for every 2,048 nodes, or none if it has
// them all, and fails as the source does or when cancelled.
#pragma once

#include <absl/container/flat_hash_set.h>
#include <absl/container/node_hash_map.h>

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/cancel.h"
#include "base/status.h"
#include "shard/fetched_list.h"
#include "shard/node_source.h"

namespace linkcast {

class PendingFollows;

using NodeKeys = std::vector<NodeKey>;
using NodeKeySet = absl::flat_hash_set<NodeKey, NodeKeyHash>;

std::string NameOf(NodeKey node);
// The order of equal scores, as in GraphVersion::NameLess().
bool NameLess(NodeKey a, NodeKey b);

// docs/scaling.md states these for users.
struct ReadLimits {
  static ReadLimits ForBudget(uint64_t work_budget);
  static ReadLimits ForExactAnswer();

  size_t lists = 0;    // Of one hop.
  size_t degrees = 0;  // The nodes that one step reads only for their counts.
  // From chunks, in all. An exact answer counts those of heads too.
  uint64_t entries = 0;
  bool exact = false;  // Going past a limit fails the query.
};

struct FetchedNode {
  FetchedList contacts;
  bool hidden = false;  // Only with Options::reads_hidden.
  bool is_read = false;

  // Whether it has been read with that many of its newest contacts.
  bool Has(uint32_t newest) const {
    return is_read && (contacts.newest >= newest || contacts.is_whole());
  }
};

// The nodes that must not be recommended to one user.
struct FetchedExclusions {
  FetchedList blocks;
  NodeKeys others;  // Dismissed or unfollowed.
};

class FetchedGraph {
 public:
  static constexpr uint32_t kOnlyCounts = 0;

  struct Options {
    ReadLimits limits;
    bool reads_hidden = false;
    const PendingFollows* pending = nullptr;
  };

  // What these refer to must outlive it.
  FetchedGraph(NodeSource& source, const Options& options, const Cancelled& cancelled);

  // The key of a plain id. It lasts as long as this object, as do the keys in lists.
  NodeKey KeyOf(std::string_view id) { return Keep(layout::StoredId(id)); }
  NodeKey Keep(std::string_view text) { return texts_.emplace_back(text); }

  // Reads each node's counts and that many of its newest contacts.
  absl::Status Load(std::span<const NodeKey> nodes, uint32_t newest = layout::kHeadEntries);
  absl::Status Load(NodeKey node) { return Load({&node, 1}); }
  // Load(user), and the exclusions in the same trip.
  absl::StatusOr<FetchedExclusions> LoadUser(NodeKey user);
  // Those of `nodes` that have a follow or take part in an exclusion. They must be loaded.
  absl::StatusOr<NodeKeySet> KnownAmong(std::span<const NodeKey> nodes);

  // These two go on to the chunks of lists whose heads have been read, the cheapest first, and
  // return the lists for which the limits left no room. After ReadFor(), a list has those of
  // `others` that the whole list has.
  using Lists = std::vector<FetchedList*>;
  absl::StatusOr<Lists> ReadWhole(const Lists& lists) {
    return ReadChunks(lists, std::nullopt, limits().entries);
  }
  absl::StatusOr<Lists> ReadFor(const Lists& lists, std::span<const NodeKey> others) {
    return ReadChunks(lists, others, limits().entries);
  }
  // ReadFor() whatever the limits say, for what an answer may never get wrong. It costs a chunk for
  // each of `others` at most.
  absl::Status LookUp(FetchedList& list, std::span<const NodeKey> others);

  // A node that has not been loaded is empty. References stay valid, but a read replaces their
  // entries.
  FetchedNode& operator[](NodeKey node);
  Lists ContactsOf(std::span<const NodeKey> nodes);
  uint32_t Degree(NodeKey node) { return (*this)[node].contacts.header.Degree(mode_); }
  // These two know only of the entries that have been read.
  template <typename Visit>
  void ForEachNeighbor(NodeKey node, Visit&& visit) {
    ForEachEntry((*this)[node].contacts.text, [&](NodeKey other, Direction direction) {
      if (layout::IsEdge(direction, mode_)) visit(other);
    });
  }
  NodeKeys Neighbors(NodeKey node);

  // Records that a limit has cut the answer short, and refuses if it had to be exact.
  absl::Status NoteCut();
  absl::Status NoteCutUnlessEmpty(const Lists& unread) {
    return unread.empty() ? absl::OkStatus() : NoteCut();
  }
  bool exact() const { return exact_; }
  // For long loops, which tell it how many entries or bytes they have gone through.
  absl::Status Poll(uint64_t steps);

  NodeSource& source() const { return source_; }
  EdgeMode edge_mode() const { return mode_; }
  const ReadLimits& limits() const { return options_.limits; }
  const Cancelled& cancelled() const { return cancelled_; }

 private:
  struct ChunkPlan {
    FetchedList* list;
    std::vector<uint32_t> chunks;
  };

  absl::Status Read(std::span<const FieldRead> reads, const NodeSource::TakeValues& take);
  FieldRead HeadRead(NodeKey node) const;
  absl::Status TakeNode(FetchedNode& node, uint32_t newest, NodeSource::Values values);
  absl::Status TakeList(FetchedList& list, uint32_t newest, NodeSource::Values values);
  absl::StatusOr<Lists> ReadChunks(Lists lists, std::optional<std::span<const NodeKey>> others,
                                   uint64_t most_entries);
  absl::Status ReadPlanned(std::span<const ChunkPlan> plans, Lists& moved);

  NodeSource& source_;
  const EdgeMode mode_;
  const Options options_;
  const Cancelled& cancelled_;
  CancelPoller poller_{cancelled_};

  std::deque<std::string> texts_;
  absl::node_hash_map<NodeKey, FetchedNode, NodeKeyHash> nodes_;
  uint64_t entries_read_ = 0;
  uint64_t chunk_entries_read_ = 0;
  bool exact_ = true;
};

}  // namespace linkcast
