// The part of a thread's scratch space that tracked rows use to catch up. three_hop_row.cc explains
// the terms.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "graph/types.h"

namespace linkcast {

struct CatchUpSpace {
  // A changed edge from an end to one of the row's neighbours or leaders. Those of one end form a
  // chain through `chained`, whose element 0 stands for none.
  struct ChainedEdge {
    uint32_t next;
    uint32_t to;  // The neighbour's number, or the leader's slot.
    int32_t sign;
  };

  // The notes on an end are split by the loop that reads them, so that each reads 16 bytes.
  struct SeenFromNeighbors {
    int64_t common_weight;  // s(b).
    uint32_t common;        // c(b), and perhaps kNoted.
    uint32_t edges_to_leaders;
  };
  struct SeenFromLeaders {
    int64_t change;  // Of w(b) c(b).
    uint32_t edges_to_neighbors;
    uint16_t slot_plus_one;  // If the end is a leader.
    bool is_neighbor;
  };
  // Keeps `common` above zero for an end that is in `noted`.
  static constexpr uint32_t kNoted = uint32_t{1} << 31;

  size_t MemoryBytes() const {
    const auto bytes = [](const auto& items) { return items.capacity() * sizeof(items[0]); };
    return bytes(from_neighbors) + bytes(from_leaders) + bytes(noted) + bytes(chained) +
           bytes(unsure);
  }

  // By end, and all zero between uses.
  std::vector<SeenFromNeighbors> from_neighbors;
  std::vector<SeenFromLeaders> from_leaders;

  std::vector<uint32_t> noted;  // The ends that have notes.
  std::vector<ChainedEdge> chained;
  std::vector<NodeId> unsure;  // For plain rows: outsiders whose sums must be worked out.
};

}  // namespace linkcast
