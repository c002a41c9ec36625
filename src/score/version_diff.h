// What changed between two versions of a graph, laid out so that each tracked row can read off its
// own part. It is worked out once, from the later version and its change log, and any number of
// threads may then read it.
//
// An "end" is a node at which an edge came or went. Ends are numbered from 0, so that a row can
// keep its notes on them in a small array. An edge that came and went again is listed both times:
// the sums cancel, and a row still hears of an id that was reused in between.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/page_array.h"
#include "graph/graph_version.h"
#include "score/weights.h"

namespace linkcast {

class VersionDiff {
 public:
  static constexpr uint32_t kNoEnd = UINT32_MAX;

  struct End {
    NodeId node;
    uint32_t old_degree;
    uint32_t degree;
    uint32_t first_change;
    int64_t old_weight;
    int64_t weight;
  };

  // An edge change, as one of its ends sees it.
  struct Change {
    uint32_t other_end;
    NodeId other_node;
    int32_t sign;  // +1 for an addition, -1 for a removal.
  };

  // What the diff knows of one node.
  class Entry {
   public:
    explicit Entry(const uint32_t* words) : words_(words) {}

    // The node's number as an end, or kNoEnd.
    uint32_t end() const { return words_[kEndWord]; }
    // The ends among its neighbours in the later version. Empty before ListAdjacentEnds().
    std::span<const uint32_t> adjacent_ends() const {
      return {words_ + kHeaderWords, words_[kCountWord]};
    }

   private:
    const uint32_t* words_;
  };

  // Starts afresh with the changes from version `from` to `graph`, whose log must reach that far.
  void ListChanges(const GraphVersion& graph, uint64_t from, const Weights& weights);
  // For rows of three hops. It visits adjacency_size() edges twice. `graph` is the same.
  void ListAdjacentEnds(const GraphVersion& graph);

  Entry Find(NodeId node) const { return Entry(&words_[offsets_[node]]); }
  std::span<const End> ends() const { return {ends_.data(), ends_.size() - 1}; }
  std::span<const Change> ChangesAt(uint32_t end) const {
    return {changes_.data() + ends_[end].first_change,
            changes_.data() + ends_[end + 1].first_change};
  }

  // The summed degrees of the ends.
  uint64_t adjacency_size() const { return adjacency_size_; }

  size_t MemoryBytes() const;
  // The most that MemoryBytes() can be after listing that many changes and adjacent ends.
  size_t MemoryBytesFor(NodeId id_limit, uint64_t changes, uint64_t adjacency_size) const;

 private:
  // An entry is these two words and then its adjacent ends.
  static constexpr size_t kEndWord = 0;
  static constexpr size_t kCountWord = 1;
  static constexpr size_t kHeaderWords = 2;

  void ClearOffsets();

  // For each node, where its entry starts in `words_`. Most share the empty entry at 0.
  PageArray<uint32_t> offsets_;
  PageArray<uint32_t> words_;
  PageArray<NodeId> listed_;  // The nodes with an entry of their own.
  size_t listed_count_ = 0;

  std::vector<End> ends_;  // With one more, which marks the end of the last one's changes.
  std::vector<Change> changes_;
  uint64_t adjacency_size_ = 0;
};

}  // namespace linkcast
