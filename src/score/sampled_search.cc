#include "score/sampled_search.h"

#include <algorithm>
#include <cmath>

#include "score/index_table.h"
#include "score/pair_sum.h"
#include "score/puller.h"
#include "score/sampling.h"
#include "score/terms.h"
#include "score/top_k.h"

namespace linkcast {
namespace {

// The best links have many terms, so a small sample finds them, unless a filter rules them out.
constexpr uint64_t kVisitsForALink = 6000;
constexpr uint64_t kLeastLinksSampledFor = 10;
// The nominees are the best max(4k, k + 30) estimates.
constexpr size_t kNomineesPerLink = 4;
constexpr size_t kLeastRunnersUp = 30;
// What starting a pull costs, in edge visits.
constexpr uint64_t kPullOverhead = 30;
// A pair's second hop is taken to cost at least this many visits for each edge of its target.
constexpr uint64_t kPairVisitsPerEdge = 32;

class SampledSearch {
 public:
  SampledSearch(const RowQuery& row, const TopKQuery& query)
      : row_(row),
        graph_(row.graph),
        meter_(row.meter),
        query_(query),
        exact_terms_(row.meter.exact()),
        narrow_(query.filter.candidates || query.filter.max_degree < row.graph.id_limit()) {}

  std::vector<Link> Run() {
    PushSample();
    std::vector<Link> links = Rescore(Nominate());
    if (!exact_terms_) ScoreAsPairs(links);
    std::erase_if(links, [&](const Link& link) {
      return link.score == 0 || link.score < query_.filter.min_score;
    });
    links.resize(std::min(links.size(), query_.k));
    return links;
  }

 private:
  uint64_t left() const { return stop_ - std::min(stop_, meter_.spent()); }

  void PushSample() {
    const uint64_t enough =
        kVisitsForALink * std::clamp<uint64_t>(query_.k, kLeastLinksSampledFor, UINT32_MAX);
    sample_visits_ = std::min(meter_.budget() / 2, narrow_ ? kNoBudget : enough);
    SampleTerms(graph_, row_.node, sample_visits_, row_.workspace);
    meter_.NoteSampled();
    SumSources(row_);
  }

  // The links with the best estimates, best first.
  std::vector<Link> Nominate() const {
    const size_t k = std::min<size_t>(query_.k, UINT32_MAX);
    TopKQuery wider{.k = std::max(kNomineesPerLink * k, k + kLeastRunnersUp),
                    .filter = query_.filter};
    wider.filter.min_score = 0;  // It applies to scores, and these are estimates.
    // The estimates of small nodes are rough, and their scores cheap.
    wider.k = std::max<uint64_t>(
        wider.k, meter_.budget() / (uint64_t{query_.filter.max_degree} + kPullOverhead));
    const Accumulator& sums = row_.workspace.sums;
    if (query_.filter.candidates) wider.k = query_.filter.candidates->size();
    Selector selector = row_.NewSelector(wider);
    if (!narrow_) {
      for (const NodeId y : sums.touched()) selector.Offer(y, sums[y]);
      return selector.Take();
    }
    // Few sampled visits reach a small node, so its degree says as much as its sum does.
    double total = 0;
    for (const NodeId y : sums.touched()) total += static_cast<double>(sums[y]);
    const double per_edge = total / static_cast<double>(graph_.edge_count());
    const auto offer = [&](NodeId y) {
      selector.Offer(
          y, sums[y] + 1 + static_cast<int64_t>(std::min(per_edge * graph_.Degree(y), 0x1p61)));
    };
    if (query_.filter.candidates) {
      for (const NodeId y : UnlinkedCandidates(graph_, row_.node, query_)) offer(y);
    } else {
      ForEachTouched(graph_, sums, [&](NodeId y) {
        if (sums[y] > 0) offer(y);
      });
    }
    return selector.Take();
  }

  // Pulls the first k nominees, then those that may beat them while the budget lasts. Best first.
  std::vector<Link> Rescore(std::span<const Link> nominees) {
    const size_t first = std::min(nominees.size(), query_.k);
    std::vector<Link> links(nominees.begin(), nominees.begin() + first);
    Puller puller(row_);
    PullScores(links, puller);
    if (links.empty()) return links;
    stop_ = meter_.spent() + std::min(meter_.budget(), kNoBudget / 2);

    const double threshold = std::ranges::min(links, {}, &Link::score).score;
    uint64_t cost = 0;
    for (const Link& nominee : nominees.subspan(first)) {
      if (cost >= left()) break;
      if (!MayReach(nominee, threshold)) continue;
      cost += graph_.Degree(nominee.node);
      links.push_back(nominee);
    }
    PullScores(std::span(links).subspan(first), puller);
    std::ranges::sort(links, RanksBefore{graph_});
    return links;
  }

  // A hub is dear to pull, but so many sampled visits reach it that its estimate is close.
  bool MayReach(const Link& nominee, double score) const {
    constexpr double kStandardErrors = 3;
    constexpr double kLeastHits = 16;  // With fewer, the error is far from normal.
    const double hits = static_cast<double>(sample_visits_) * graph_.Degree(nominee.node) /
                        static_cast<double>(2 * graph_.edge_count());
    return hits < kLeastHits || nominee.score * (1 + kStandardErrors / std::sqrt(hits)) >= score;
  }

  void PullScores(std::span<Link> links, Puller& puller) const {
    constexpr size_t kAhead = 4;
    for (size_t i = 0; i < links.size(); ++i) {
      if (i + kAhead < links.size()) puller.Expect(links[i + kAhead].node);
      const NodeId y = links[i].node;
      links[i].score = ToScore(graph_, row_.index, {row_.node, y}, puller.Sum(y));
    }
  }

  // A pull from sampled terms is still an estimate, but a pair alone may be affordable. For plain
  // CRA even a sample of a pair's own work is far closer than the row's.
  void ScoreAsPairs(std::vector<Link>& links) {
    const bool shared =
        DefinitionOf(row_.index.base).samples_pairs_well && row_.index.form == Form::kPlain;
    for (size_t i = 0; i < links.size(); ++i) {
      const uint64_t budget = left() / (shared ? links.size() - i : 1);
      // Even finding that a hub's second hop is too dear takes long.
      if (budget == 0 || (!shared && graph_.Degree(links[i].node) > budget / kPairVisitsPerEdge))
        break;
      const WorkLimit limit{budget, [&] { return !meter_.Poll(); }};
      Meter pair_meter(limit);
      const NodeId y = links[i].node;
      const int64_t sum = PairSum({graph_, row_.node, row_.index, pair_meter, row_.workspace}, y);
      if (!meter_.Charge(pair_meter.spent()) || !(shared || pair_meter.exact())) break;
      if (sum > 0 || pair_meter.exact()) {
        links[i].score = ToScore(graph_, row_.index, {row_.node, y}, sum);
      }
    }
    std::ranges::sort(links, RanksBefore{graph_});
  }

  const RowQuery& row_;
  const GraphVersion& graph_;
  Meter& meter_;
  const TopKQuery& query_;
  const bool exact_terms_;
  const bool narrow_;
  uint64_t sample_visits_ = 0;
  uint64_t stop_ = 0;  // The meter's reading at which scoring ends.
};

}  // namespace

std::vector<Link> SampledTopK(const RowQuery& row, const TopKQuery& query) {
  return SampledSearch(row, query).Run();
}

}  // namespace linkcast
