#include "score/terms.h"

#include "score/index_table.h"
#include "score/push.h"
#include "score/sampling.h"

namespace linkcast {

void BuildTerms(const RowQuery& row) {
  row.workspace.terms.Reset(row.graph.id_limit());
  row.workspace.direct.Reset(row.graph.id_limit());
  DefinitionOf(row.index.base).add_terms(row);
}

// The third hop visits at least as many edges as the second, so a second hop that takes over half
// of the budget cannot lead to an exact answer.
void GatherFirstHop(const RowQuery& row) {
  Workspace& workspace = row.workspace;
  const uint64_t budget = row.meter.left() / 2;
  if (GatherNeighbors(row.graph, row.node, workspace.neighbors) <= budget) return;
  SampleFirstHop(workspace.neighbors, budget, workspace.sources);
  row.meter.NoteSampled();
}

void SumWholeRow(const RowQuery& row) {
  const Accumulator& terms = row.workspace.terms;
  std::vector<Source>& sources = row.workspace.sources;
  sources.clear();
  for (const NodeId b : terms.touched()) {
    // The node's own term reaches only nodes that are linked already.
    if (b != row.node && terms[b] != 0) sources.push_back({row.graph.List(b), terms[b], b});
  }
  SumSources(row);
}

void SumSources(const RowQuery& row) {
  const Accumulator& direct = row.workspace.direct;
  Accumulator& sums = row.workspace.sums;
  sums.Reset(row.graph.id_limit());
  for (const NodeId y : direct.touched()) {
    if (direct[y] > 0) sums.Add(y, direct[y]);
  }
  Push(row.workspace.sources, row.meter, sums);
  row.ForEachLinked([&](NodeId y) { sums[y] = 0; });
}

double ToScore(const GraphVersion& graph, const Index& index, Edge pair, int64_t sum) {
  const IndexDefinition& definition = DefinitionOf(index.base);
  const double score = static_cast<double>(sum) / definition.scale;
  if (definition.degree_factor == nullptr || sum == 0) return score;
  return score * definition.degree_factor(index, graph.Degree(pair.u), graph.Degree(pair.v));
}

}  // namespace linkcast
