#include "score/scorer.h"

#include <cassert>
#include <utility>

#include "score/pair_sum.h"
#include "score/spectral_search.h"
#include "score/terms.h"
#include "score/top_k.h"
#include "score/workspace.h"

namespace linkcast {
namespace {

absl::Status QueryCancelled() { return absl::CancelledError("the query was cancelled"); }

}  // namespace

Scorer::Scorer() : workspace_(std::make_unique<Workspace>()) {}
Scorer::Scorer(Scorer&&) noexcept = default;
Scorer& Scorer::operator=(Scorer&&) noexcept = default;
Scorer::~Scorer() = default;

absl::StatusOr<Ranking> Scorer::TopK(const GraphVersion& graph, NodeId node, const Index& index,
                                     const TopKQuery& query) {
  Meter meter(query.limit);
  const RowQuery row{graph, node, index, meter, *workspace_};
  ASSIGN_OR_RETURN(std::vector<Link> links,
                   IsSpectral(index.base) ? SpectralTopK(row, query) : ComputeTopK(row, query));
  if (meter.cancelled()) return QueryCancelled();
  return Ranking{std::move(links), meter.exact()};
}

absl::StatusOr<PairScore> Scorer::Score(const GraphVersion& graph, NodeId source, NodeId target,
                                        const Index& index, const WorkLimit& limit) {
  Meter meter(limit);
  const RowQuery row{graph, source, index, meter, *workspace_};
  if (IsSpectral(index.base)) {
    ASSIGN_OR_RETURN(const double score, SpectralScore(row, target));
    return PairScore{score, meter.exact()};
  }
  const int64_t sum = PairSum(row, target);
  if (meter.cancelled()) return QueryCancelled();
  return PairScore{ToScore(graph, index, {source, target}, sum), meter.exact()};
}

absl::StatusOr<std::vector<std::vector<double>>> Scorer::ScorePairs(const GraphVersion& graph,
                                                                    std::span<const Index> indices,
                                                                    std::span<const Edge> pairs,
                                                                    const Cancelled& cancelled) {
  const WorkLimit limit{.cancelled = cancelled};
  Meter meter(limit);
  const PairBatch batch{graph, pairs, meter, *workspace_};
  std::vector<std::vector<double>> scores = ScoreAllPairs(batch, indices);
  for (size_t i = 0; i < indices.size(); ++i) {
    if (!IsSpectral(indices[i].base)) continue;
    ASSIGN_OR_RETURN(scores[i], SpectralScores(batch, indices[i]));
  }
  if (meter.cancelled()) return QueryCancelled();
  return scores;
}

size_t Scorer::memory_bytes() const { return workspace_->MemoryBytes(); }

std::vector<Link> Scorer::Row(const GraphVersion& graph, NodeId node, const Index& index) {
  assert(!IsSpectral(index.base));
  const WorkLimit no_limit;
  Meter meter(no_limit);
  const RowQuery row{graph, node, index, meter, *workspace_};
  BuildTerms(row);
  SumWholeRow(row);
  const Accumulator& sums = workspace_->sums;
  std::vector<Link> links;
  links.reserve(sums.touched().size());
  for (const NodeId y : sums.touched()) {
    if (sums[y] > 0) links.push_back({y, ToScore(graph, index, {node, y}, sums[y])});
  }
  return links;
}

}  // namespace linkcast
