#include "score/weights.h"

#include <cassert>
#include <cmath>
#include <memory>
#include <vector>

#include "score/index_table.h"

namespace linkcast {

int64_t CnWeight(uint32_t /*degree*/) { return 1; }

int64_t RaWeight(uint32_t degree) { return degree == 0 ? 0 : (kRaScale + degree / 2) / degree; }

// 1/ln(1) is infinite, but a node with one edge is the common neighbour of no two nodes.
int64_t AaWeight(uint32_t degree) {
  return degree < 2 ? 0 : std::llround(kAaScale / std::log(degree));
}

const Weights& Weights::Of(Base base) {
  assert(IsWeighted(base));
  static const auto by_base = [] {
    std::vector<std::unique_ptr<Weights>> all;
    for (const IndexDefinition& entry : IndexTable()) {
      all.push_back(entry.weight != nullptr ? std::make_unique<Weights>(entry.weight) : nullptr);
    }
    return all;
  }();
  return *by_base[static_cast<size_t>(base)];
}

Weights::Weights(Function function) : function_(function) {
  for (uint32_t degree = 0; degree < table_.size(); ++degree) table_[degree] = function(degree);
}

}  // namespace linkcast
