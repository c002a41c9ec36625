#include "score/version_diff.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <utility>

#include "base/prefetch.h"

namespace linkcast {
namespace {

// The contents are lost. It leaves no room to spare, so that its size can be foretold.
template <typename T>
void MakeRoom(PageArray<T>& array, size_t size) {
  if (array.size() >= size) return;
  array = {};
  array = PageArray<T>(size);
}

// Sizes are rounded up by at most a quarter, so that a slowly growing need seldom reallocates.
size_t RoomFor(size_t size) {
  const size_t step = std::max<size_t>(std::bit_floor(size) / 4, 1);
  return (size + step - 1) / step * step;
}

size_t MostListed(NodeId id_limit, uint64_t ends, uint64_t adjacency_size) {
  return std::min<uint64_t>(id_limit, ends + adjacency_size) + 1;
}

}  // namespace

void VersionDiff::ListChanges(const GraphVersion& graph, uint64_t from, const Weights& weights) {
  const ChangeLog::View& log = graph.changes();
  assert(log.begin() <= from && from <= log.end());
  const size_t most_ends = 2 * (log.end() - from);
  ClearOffsets();
  MakeRoom(offsets_, RoomFor(graph.id_limit()));
  MakeRoom(listed_, RoomFor(MostListed(graph.id_limit(), most_ends, 0)));
  MakeRoom(words_, RoomFor(kHeaderWords * MostListed(graph.id_limit(), most_ends, 0)));
  ends_.clear();
  ends_.reserve(RoomFor(most_ends + 1));
  changes_.clear();
  changes_.reserve(RoomFor(most_ends));
  changes_.resize(most_ends);

  // Numbers the ends, and counts each one's changes in `first_change`.
  words_[kEndWord] = kNoEnd;
  words_[kCountWord] = 0;
  const auto count = [&](NodeId node, int32_t sign) {
    if (offsets_[node] == 0) {
      listed_[listed_count_++] = node;
      offsets_[node] = kHeaderWords * listed_count_;
      words_[offsets_[node] + kEndWord] = ends_.size();
      words_[offsets_[node] + kCountWord] = 0;
      const uint32_t degree = graph.Degree(node);
      ends_.push_back({.node = node, .old_degree = degree, .degree = degree});
    }
    End& end = ends_[Find(node).end()];
    end.old_degree -= sign;
    ++end.first_change;
  };
  for (uint64_t i = from; i < log.end(); ++i) {
    for (const NodeId node : {log[i].u, log[i].v}) {
      Prefetch(&offsets_[node]);
      Prefetch(&graph.List(node));
    }
  }
  for (uint64_t i = from; i < log.end(); ++i) {
    count(log[i].u, log[i].sign);
    count(log[i].v, log[i].sign);
  }

  // Each end's changes are filled in backwards, which leaves `first_change` at the first.
  uint32_t total = 0;
  adjacency_size_ = 0;
  for (End& end : ends_) {
    end.first_change = total += end.first_change;
    end.old_weight = weights(end.old_degree);
    end.weight = weights(end.degree);
    adjacency_size_ += end.degree;
  }
  ends_.push_back({.first_change = total});
  for (uint64_t i = log.end(); i > from; --i) {
    const auto [u, v, sign] = log[i - 1];
    changes_[--ends_[Find(u).end()].first_change] = {Find(v).end(), v, sign};
    changes_[--ends_[Find(v).end()].first_change] = {Find(u).end(), u, sign};
  }
}

// A counting sort of the ends' edges by their far node.
void VersionDiff::ListAdjacentEnds(const GraphVersion& graph) {
  const std::span<const End> all = ends();
  assert(listed_count_ == all.size());
  const size_t most_listed = MostListed(graph.id_limit(), all.size(), adjacency_size_);
  assert(kHeaderWords * most_listed + adjacency_size_ <= UINT32_MAX);
  MakeRoom(listed_, RoomFor(most_listed));
  MakeRoom(words_, RoomFor(kHeaderWords * most_listed + adjacency_size_));
  uint32_t* __restrict offsets = offsets_.data();
  uint32_t* __restrict words = words_.data();
  NodeId* __restrict listed = listed_.data();

  // First `offsets` counts the words of each entry. Ends are listed first, and so by their numbers.
  size_t count = 0;
  for (const End& end : all) {
    Prefetch(graph.List(end.node).data);
    listed[count++] = end.node;
    offsets[end.node] = 1;
  }
  for (const End& end : all) {
    graph.ForEachNeighbor(end.node, [&](NodeId node) {
      listed[count] = node;
      count += offsets[node]++ == 0;
    });
  }
  listed_count_ = count;

  words[kEndWord] = kNoEnd;
  words[kCountWord] = 0;
  uint32_t next = kHeaderWords;
  for (size_t i = 0; i < count; ++i) {
    const bool is_end = i < all.size();
    words[next + kEndWord] = is_end ? i : kNoEnd;
    words[next + kCountWord] = 0;
    next += kHeaderWords + std::exchange(offsets[listed[i]], next) - (is_end ? 1 : 0);
  }

  for (uint32_t end = 0; end < all.size(); ++end) {
    graph.ForEachNeighbor(all[end].node, [&](NodeId node) {
      uint32_t* entry = words + offsets[node];
      entry[kHeaderWords + entry[kCountWord]++] = end;
    });
  }
}

size_t VersionDiff::MemoryBytes() const {
  return offsets_.bytes() + words_.bytes() + listed_.bytes() + ends_.capacity() * sizeof(End) +
         changes_.capacity() * sizeof(Change);
}

size_t VersionDiff::MemoryBytesFor(NodeId id_limit, uint64_t changes,
                                   uint64_t adjacency_size) const {
  const size_t listed = MostListed(id_limit, 2 * changes, adjacency_size);
  const auto grown = [](size_t size, size_t need) { return std::max(size, RoomFor(need)); };
  return sizeof(uint32_t) * (grown(offsets_.size(), id_limit) + grown(listed_.size(), listed) +
                             grown(words_.size(), kHeaderWords * listed + adjacency_size)) +
         sizeof(End) * grown(ends_.capacity(), 2 * changes + 1) +
         sizeof(Change) * grown(changes_.capacity(), 2 * changes);
}

void VersionDiff::ClearOffsets() {
  for (size_t i = 0; i < listed_count_; ++i) offsets_[listed_[i]] = 0;
  listed_count_ = 0;
}

}  // namespace linkcast
