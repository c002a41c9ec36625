#include "eval/tuning_search.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "rank/index_ranker.h"
#include "score/blend.h"
#include "score/push.h"

namespace linkcast {
namespace {

constexpr std::array<Index, 4> kFixed = {{
    {Base::kRa, Form::kPlain},
    {Base::kCn, Form::kPlain},
    {Base::kCra, Form::kPlain},
    {Base::kRa, Form::kScf},
}};

// With the fixed indices, these reach the corners of the grid.
constexpr std::array<Index, 2> kScouts = {{
    {Base::kBlend, Form::kPlain, {.lambda = 64, .gamma = 0.6, .power = 2}},
    {Base::kBlend, Form::kPlain, {.lambda = 8, .gamma = 0.1, .power = 2}},
}};

constexpr std::array kPowers = {1.0, 1.5, 2.0, 3.0};
constexpr std::array kGammas = {-0.2, 0.0, 0.1, 0.2, 0.3, 0.4, 0.6};
// No 0: a blend without three-hop paths leaves most pairs tied at zero, which costs AUC.
constexpr std::array kLambdas = {0.25, 1.0, 2.0, 4.0, 8.0, 16.0, 64.0, 1000.0};

// An index this far behind in the search is not worth a trial.
constexpr double kNomineeShare = 0.95;

// The parts are exact, so a node beside giant hubs is left out rather than sampled.
constexpr uint64_t kMaxPartsCostInLists = 4;

uint64_t PartsCost(const GraphVersion& graph, NodeId node, std::span<const NodeId> pool) {
  uint64_t visits = TwoHopCost(graph, node);
  for (const NodeId candidate : pool) visits += graph.Degree(candidate);
  return visits;
}

// Of equal scores, the earlier ranks higher.
size_t RankOf(std::span<const double> scores, size_t place) {
  const double own = scores[place];
  return std::ranges::count_if(scores.first(place), [&](double score) { return score >= own; }) +
         std::ranges::count_if(scores.subspan(place), [&](double score) { return score > own; });
}

}  // namespace

IndexSearch::IndexSearch(size_t k) : k_(k), indices_(kFixed.begin(), kFixed.end()) {
  for (const double power : kPowers) {
    for (const double gamma : kGammas) {
      for (const double lambda : kLambdas) {
        indices_.push_back({Base::kBlend, Form::kPlain, {lambda, gamma, power}});
      }
    }
  }
  totals_.resize(indices_.size());
}

// Falls from 1 to 0 between ranks k/2 and 3k/2. `rank` counts from 0.
float IndexSearch::CreditAt(size_t rank) const {
  return std::clamp(1.5F - (rank + 0.5F) / k_, 0.0F, 1.0F);
}

absl::StatusOr<std::vector<float>> IndexSearch::Credit(Scorer& scorer, const HoldOut& split,
                                                       ProbeNode source,
                                                       const WorkLimit& limit) const {
  const GraphVersion& graph = *split.training();
  const TopKQuery query{.k = 2 * k_, .limit = limit};
  std::vector<float> credit(indices_.size());
  std::vector<NodeId> pool;
  bool any_held_out = false;
  for (size_t i = 0; i < kFixed.size() + kScouts.size(); ++i) {
    const bool fixed = i < kFixed.size();
    const Index& index = fixed ? kFixed[i] : kScouts[i - kFixed.size()];
    ASSIGN_OR_RETURN(const Ranking ranking,
                     IndexRanker(index).TopK(scorer, graph, source.node, query));
    for (size_t rank = 0; rank < ranking.links.size(); ++rank) {
      pool.push_back(ranking.links[rank].node);
      if (!split.IsEdge(source.node, pool.back())) continue;
      any_held_out = true;
      if (fixed) credit[i] += CreditAt(rank);
    }
  }
  if (!any_held_out) return std::vector<float>();

  std::ranges::sort(pool, [&](NodeId a, NodeId b) { return graph.NameLess(a, b); });
  pool.erase(std::unique(pool.begin(), pool.end()), pool.end());
  if (PartsCost(graph, source.node, pool) / kMaxPartsCostInLists > limit.budget) {
    return std::vector<float>();
  }
  CreditBlends(scorer, split, source.node, pool, std::span(credit).subspan(kFixed.size()));
  for (float& value : credit) value /= source.held_out;
  return credit;
}

void IndexSearch::CreditBlends(Scorer& scorer, const HoldOut& split, NodeId node,
                               std::span<const NodeId> pool, std::span<float> credit) const {
  const GraphVersion& graph = *split.training();
  std::vector<size_t> held_out;
  for (size_t i = 0; i < pool.size(); ++i) {
    if (split.IsEdge(node, pool[i])) held_out.push_back(i);
  }
  std::array<std::vector<double>, kGammas.size()> factors;
  for (size_t g = 0; g < kGammas.size(); ++g) {
    for (const NodeId y : pool) factors[g].push_back(std::pow(graph.Degree(y), -kGammas[g]));
  }

  std::vector<double> scores(pool.size());
  auto next = credit.begin();  // In the order of the constructor's loops.
  for (const std::vector<BlendParts>& parts :
       BlendPartsOf(graph, node, kPowers, pool, scorer.workspace())) {
    for (const std::vector<double>& factor : factors) {
      for (const double lambda : kLambdas) {
        for (size_t i = 0; i < pool.size(); ++i) {
          scores[i] = (parts[i].direct + lambda * parts[i].paths) * factor[i];
        }
        for (const size_t place : held_out) *next += CreditAt(RankOf(scores, place));
        ++next;
      }
    }
  }
}

void IndexSearch::Add(std::span<const float> credit) {
  for (size_t i = 0; i < credit.size(); ++i) totals_[i] += credit[i];
}

std::vector<Index> IndexSearch::Nominees() const {
  const auto grid = totals_.begin() + kFixed.size();
  std::vector<Index> nominees;
  const double most = std::ranges::max(totals_);
  for (const auto best :
       {std::max_element(grid, totals_.end()), std::max_element(totals_.begin(), grid)}) {
    if (*best > kNomineeShare * most) nominees.push_back(indices_[best - totals_.begin()]);
  }
  return nominees;
}

}  // namespace linkcast
