// The blend index, in the shape that workspace.h describes and in units of kRaScale.
// blend_params.h has the formula. Every sum is of integers, so no score depends on list order.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "graph/graph_version.h"
#include "score/blend_params.h"
#include "score/row_query.h"

namespace linkcast {

// These three are as IndexDefinition describes them.
absl::StatusOr<Index> ParseBlend(std::string_view text);
void AddBlendTerms(const RowQuery& row);
double BlendFactor(const Index& index, uint32_t source_degree, uint32_t degree);

// Among the candidates of one node, blend(x,y) is proportional to
// (direct + lambda * paths) / k(y)^gamma.
struct BlendParts {
  double direct;
  double paths;
};

// result[i][j] holds the exact parts of candidates[j] for powers[i]. For each power it costs the
// second hop of `node` and the degrees of the candidates.
std::vector<std::vector<BlendParts>> BlendPartsOf(const GraphVersion& graph, NodeId node,
                                                  std::span<const double> powers,
                                                  std::span<const NodeId> candidates,
                                                  Workspace& workspace);

}  // namespace linkcast
