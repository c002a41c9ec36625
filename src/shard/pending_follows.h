// The follows that the store has already and the learner has yet to come to. They are taken out of
// every list that it reads, so that a lesson sees the graph as it was before its link. Removals are
// not put back.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <string>
#include <string_view>

#include "shard/change_stream.h"
#include "shard/fetched_list.h"

namespace linkcast {

class PendingFollows {
 public:
  explicit PendingFollows(EdgeMode mode) : mode_(mode) {}

  // These two pass over any change but a new follow.
  void Add(const NamedChange& change);
  void Remove(const NamedChange& change);

  // The most entries that AppendVisible() can take from the node's contacts.
  uint32_t CountAt(NodeKey node) const;
  // Appends to `visible` what is left of some of a node's contacts, and takes the rest off
  // `header`.
  void AppendVisible(std::string_view entries, NodeKey node, layout::ListHeader& header,
                     std::string& visible) const;

 private:
  // How many times each direction is pending: a follow can go and come again.
  struct Times {
    int out = 0;
    int in = 0;
  };
  using ByOther = absl::flat_hash_map<std::string, Times>;

  void Count(const NamedChange& change, int times);
  void Count(const std::string& node, const std::string& other, Times times);
  const ByOther* Find(NodeKey node) const;

  const EdgeMode mode_;
  absl::flat_hash_map<std::string, ByOther> by_node_;
};

}  // namespace linkcast
