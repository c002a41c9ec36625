// The state of one watched list. Internal to WatchHub.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>

#include "graph/graph_version.h"
#include "query/queries.h"

namespace linkcast {

inline bool SameNodes(const Listing& a, const Listing& b) {
  return a.node == b.node &&
         std::ranges::equal(a.ranking.links, b.ranking.links, {}, &Link::node, &Link::node);
}

inline bool SameScores(const Listing& a, const Listing& b) {
  return a.index == b.index && a.node == b.node && a.ranking.links == b.ranking.links;
}

inline bool SameReasons(const Listing& a, const Listing& b) {
  return std::ranges::equal(a.reasons, b.reasons, [](const Reason& x, const Reason& y) {
    return x.mutual_count == y.mutual_count && x.mutual == y.mutual && x.path == y.path;
  });
}

struct ListUpdate {
  Listing listing;
  uint64_t id_generation = 0;  // Of the version whose ids the listing has.
  NamedList named;
};

// Whether a subscriber could tell them apart by nothing but their versions.
inline bool SameMessage(const NamedList& a, const NamedList& b) {
  return a.index == b.index && a.known == b.known && a.links == b.links;
}

struct WatchedList {
  ListRequest request;
  bool uses_auto = false;
  size_t node_hash = 0;

  // One thread at a time has these: the slow lane's while `in_slow_lane`, and otherwise a sweep's.
  Index index;
  std::optional<NodeId> row_node;  // Whose row of `index` it has asked to keep.
  uint64_t version = 0;            // The newest that `latest` is known to hold for.
  bool costly = false;

  std::atomic<bool> in_slow_lane = false;
  std::atomic<uint64_t> served = 0;  // The last call for a refresh that it reflects.

  // Guarded by the subscriber's mutex, but the thread that has the list may read `latest` freely.
  std::shared_ptr<const ListUpdate> latest;
  std::shared_ptr<const ListUpdate> taken;
  uint64_t taken_until = 0;  // The last version that `taken` was known to hold for.
  bool queued = false;
};

// What lists are brought up to.
struct RefreshGoal {
  uint64_t call = 0;
  GraphPtr graph;
  Index auto_index;
  size_t peers = 1;  // How many lists are refreshed together.

  const Index& IndexOf(const WatchedList& list) const {
    return list.uses_auto ? auto_index : list.index;
  }
  // The slow lane can leave a list ahead of a sweep.
  bool IsMetBy(const WatchedList& list) const {
    if (!list.latest) return false;
    return list.served >= call || list.version > graph->version() ||
           (list.version == graph->version() && list.latest->listing.index == IndexOf(list));
  }
};

inline void ReleaseRow(Queries& queries, WatchedList& list) {
  if (list.row_node) queries.ReleaseRow(list.request, *list.row_node, list.index);
  list.row_node.reset();
}

}  // namespace linkcast
