#include "rank/learned_ranker.h"

#include <algorithm>
#include <cassert>
#include <utility>

#include "rank/candidates.h"
#include "score/filter.h"

namespace linkcast {
namespace {

// Rows are made and scored so many at a time, which keeps them in the cache.
constexpr size_t kRowsAtOnce = 64;

}  // namespace

struct LearnedRanker::Scratch {
  // Appends a link for each node, with the model's own score.
  void Score(const Model& model, std::span<const NodeId> nodes, std::vector<Link>& links) {
    for (size_t first = 0; first < nodes.size(); first += kRowsAtOnce) {
      const size_t count = std::min(kRowsAtOnce, nodes.size() - first);
      ExtractFeatures(walks, nodes.subspan(first, count), std::span(rows).first(count));
      model.Score(std::span(rows).first(count), std::span(scores).first(count));
      for (size_t i = 0; i < count; ++i) links.push_back({nodes[first + i], scores[i]});
    }
  }

  std::array<FeatureRow, kRowsAtOnce> rows;
  std::array<float, kRowsAtOnce> scores;
  Walks walks;
  std::vector<NodeId> candidates;
  size_t counted_bytes = 0;
};

// Scratch space for one call, and the model to use throughout it.
class LearnedRanker::Loan {
 public:
  explicit Loan(const LearnedRanker& owner) : owner_(owner) {
    {
      const MutexLock lock(owner.mutex_);
      model = owner.model_;
      if (!owner.idle_.empty()) {
        scratch = std::move(owner.idle_.back());
        owner.idle_.pop_back();
      }
    }
    if (!scratch) scratch = std::make_unique<Scratch>();
  }
  ~Loan() {
    const size_t bytes = scratch->walks.MemoryBytes();
    owner_.memory_bytes_ += bytes - std::exchange(scratch->counted_bytes, bytes);
    const MutexLock lock(owner_.mutex_);
    owner_.idle_.push_back(std::move(scratch));
  }
  Loan(const Loan&) = delete;
  Loan& operator=(const Loan&) = delete;

  std::shared_ptr<const Model> model;
  std::unique_ptr<Scratch> scratch;

 private:
  const LearnedRanker& owner_;
};

LearnedRanker::LearnedRanker(const Activity& activity)
    : activity_(activity), model_(std::make_shared<Model>(Model::Untrained())) {}
LearnedRanker::~LearnedRanker() = default;

absl::StatusOr<Ranking> LearnedRanker::TopK(Scorer& /*scorer*/, const GraphVersion& graph,
                                            NodeId node, const TopKQuery& query) const {
  const Loan loan(*this);
  Scratch& scratch = *loan.scratch;
  std::vector<NodeId>& candidates = scratch.candidates;
  const FilterCheck filter = FilterCheck::AmongCandidates(graph, query.filter);
  std::vector<Link> links;
  {
    const auto lock = activity_.Read();
    scratch.walks.Run(graph, activity_, node);
    if (const auto& given = query.filter.candidates) {
      candidates.assign(given->begin(), given->end());
      std::ranges::sort(candidates);
      candidates.erase(std::ranges::unique(candidates).begin(), candidates.end());
      std::erase(candidates, node);
    } else {
      FindCandidates(scratch.walks, candidates);
    }
    std::erase_if(candidates, [&](NodeId other) { return !filter.Passes(other); });
    links.reserve(candidates.size());
    scratch.Score(*loan.model, candidates, links);
  }

  const auto kept = links.begin() + static_cast<ptrdiff_t>(std::min(query.k, links.size()));
  std::ranges::partial_sort(links, kept, [&](const Link& a, const Link& b) {
    return a.score != b.score ? a.score > b.score : graph.NameLess(a.node, b.node);
  });
  links.erase(kept, links.end());
  for (Link& link : links) link.score = Softplus(link.score);
  std::erase_if(links, [&](const Link& link) { return link.score < query.filter.min_score; });
  return Ranking{std::move(links)};
}

absl::StatusOr<std::vector<double>> LearnedRanker::ScorePairs(Scorer& /*scorer*/,
                                                              const GraphVersion& graph,
                                                              std::span<const Edge> pairs,
                                                              const Cancelled& cancelled) const {
  const Loan loan(*this);
  std::vector<double> scores;
  std::vector<Link> link;
  for (const Edge& pair : pairs) {
    if (cancelled && cancelled()) return absl::CancelledError("cancelled");
    const auto lock = activity_.Read();
    loan.scratch->walks.Run(graph, activity_, pair.u);
    link.clear();
    loan.scratch->Score(*loan.model, {&pair.v, 1}, link);
    scores.push_back(Softplus(link.front().score));
  }
  return scores;
}

std::shared_ptr<const Model> LearnedRanker::model() const {
  const MutexLock lock(mutex_);
  return model_;
}

void LearnedRanker::set_model(std::shared_ptr<const Model> model) {
  assert(model->IsSound());
  const MutexLock lock(mutex_);
  model_ = std::move(model);
}

}  // namespace linkcast
