// One relation between two nodes, as the store names it. The list of the pair's owner is the truth
// about it, and that of the other end is a copy.
#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "event/edge_mode.h"
#include "shard/layout.h"

namespace linkcast {

// Each is the layout::Field at the owner.
enum class PairKind : char {
  kFollow = 'c',
  kBlock = 'b',
  kDismiss = 'd',
  kUnfollow = 'u',
  kHide = 'h',  // It has the node at both ends, and no copy.
};

struct StoredPair {
  // The source is the owner, except that an undirected edge belongs to the lesser of its ends.
  static StoredPair Of(PairKind relation, std::string stored_source, std::string stored_target,
                       EdgeMode mode) {
    const bool swapped = relation == PairKind::kFollow && mode == EdgeMode::kUndirected &&
                         stored_target < stored_source;
    if (swapped) std::swap(stored_source, stored_target);
    return {relation, std::move(stored_source), std::move(stored_target), swapped};
  }

  std::string source() const { return Plain(swapped ? other : owner); }
  std::string target() const { return Plain(swapped ? owner : other); }
  bool HasSameEnds(const StoredPair& that) const {
    return owner == that.owner && other == that.other;
  }
  // Differs for any other relation or ends.
  std::string Identity() const { return static_cast<char>(relation) + owner + '\xFF' + other; }

  PairKind relation = PairKind::kFollow;
  std::string owner;  // These two are stored ids.
  std::string other;
  bool swapped = false;  // The owner was given as the target.

 private:
  static std::string Plain(std::string_view stored) {
    std::string scratch;
    return std::string(layout::PlainId(stored, scratch));
  }
};

}  // namespace linkcast
