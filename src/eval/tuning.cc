#include "eval/tuning.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <atomic>
#include <cassert>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "base/parallel.h"
#include "base/random.h"
#include "eval/hold_out.h"
#include "eval/tuning_search.h"
#include "rank/index_ranker.h"
#include "score/push.h"
#include "score/scorer.h"

namespace linkcast {
namespace {

constexpr double kHeldOutShare = 0.1;
// A small graph is split several times to fill the sample.
constexpr int kMaxSplits = 20;
constexpr size_t kTrialNodesPerSearchNode = 2;
constexpr size_t kMinTrialNodes = 100;
// In each half of the recent edges, and with both ends known before it.
constexpr size_t kMinRecentEdges = 200;
// A gain must be this many standard errors.
constexpr double kNoiseMargin = 2;
// The trial looks at its figures after every so many nodes, and ends if more could hardly change
// its verdict. Every look is another chance for noise, so an early win needs a wider margin.
constexpr size_t kNodesPerLook = 1000;
constexpr double kEarlyWinMargin = 4;
constexpr double kEarlyLossMargin = -1;
// Lists longer than this are tuned as if they had this length, which bounds the search's pools.
constexpr size_t kMaxK = 200;
// Lists from much smaller samples no longer rank the blends as exact lists do.
constexpr uint64_t kListBudget = 200'000;
constexpr uint64_t kVisitsPerSecondHop = 32;  // A typical ratio of the third hop to the second.

// A visit takes several times as long once a row's sums outgrow the cache.
uint64_t VisitWeight(const GraphVersion& graph) {
  constexpr uint64_t kNodesInCache = 200'000;
  constexpr uint64_t kSlowest = 5;
  return std::clamp<uint64_t>(graph.node_count() / kNodesInCache, 1, kSlowest);
}

// The nodes and edge visits that the search, or the trial, has left.
class Quota {
 public:
  Quota(size_t nodes, uint64_t visits) : nodes_(nodes), visits_(visits) {}

  bool spent() const { return nodes_ == 0 || visits_ == 0; }

  // As many nodes as it can afford `lists` top-k lists for.
  std::vector<ProbeNode> Draw(const HoldOut& split, size_t lists, uint64_t seed) {
    const GraphVersion& graph = *split.training();
    std::vector<ProbeNode> sample = split.SampleSources(nodes_, seed);
    size_t count = 0;
    for (; count < sample.size() && !spent(); ++count, --nodes_) {
      const uint64_t visits =
          std::min<uint64_t>({kVisitsPerSecondHop * TwoHopCost(graph, sample[count].node),
                              2 * graph.edge_count(), kListBudget});
      visits_ -= std::min(visits_, lists * visits * VisitWeight(graph));
    }
    sample.resize(count);
    return sample;
  }

 private:
  size_t nodes_;
  uint64_t visits_;
};

// The recall of each contender at each sampled node. The first contender is the current choice.
class PairedRecalls {
 public:
  explicit PairedRecalls(size_t contenders) : recalls_(contenders) {}

  void Add(std::span<const float> recalls) {
    for (size_t i = 0; i < recalls.size(); ++i) recalls_[i].push_back(recalls[i]);
  }
  size_t nodes() const { return recalls_.front().size(); }

  // The figures of one contender, paired with the first. Needs two nodes.
  Tuning Measure(size_t contender) const {
    assert(nodes() >= 2);
    Tuning result;
    double squares = 0;
    for (size_t node = 0; node < nodes(); ++node) {
      const double gain = recalls_[contender][node] - recalls_.front()[node];
      result.recall += recalls_[contender][node] / static_cast<double>(nodes());
      result.gain += gain / nodes();
      squares += gain * gain / nodes();
    }
    const double variance = std::max(0.0, squares - result.gain * result.gain);
    result.gain_stderr = std::sqrt(variance / (nodes() - 1));
    return result;
  }

 private:
  std::vector<std::vector<float>> recalls_;
};

// Call Search() on any number of hold-outs, Nominate(), Try() on other hold-outs, then Decide().
// The search has half of the allowance and the trial the rest. Nodes are sampled in random order,
// so whatever a stage has finished when its time ends is still a fair sample.
class Tuner {
 public:
  explicit Tuner(const TuningOptions& options)
      : options_(options),
        k_(std::clamp<size_t>(options.k, 1, kMaxK)),
        random_(options.seed),
        scorers_(ResolveThreads(options.threads)),
        search_(k_),
        search_quota_(options.max_nodes / kTrialNodesPerSearchNode, options.work_budget / 2),
        trial_quota_(options.max_nodes, options.work_budget / 2) {
    StartStage(options.allowance.Part(0.5));
  }

  bool searching() const { return !search_quota_.spent() && !stopped(); }
  bool trying() const {
    return !contenders_.empty() && !trial_quota_.spent() && !VerdictIsClear() && !stopped();
  }

  // The two kinds of hold-out give nothing once the stage has been stopped.
  std::optional<HoldOut> RandomSplit(const GraphPtr& graph) {
    absl::StatusOr<HoldOut> split = HoldOut::AtRandomWithin(graph, kHeldOutShare, random_.Next(),
                                                            stage_time_, options_.cancelled);
    if (!split.ok()) return std::nullopt;
    return *std::move(split);
  }
  // Predicts `probe` without `hidden`. Nothing too if that leaves too few edges to predict.
  std::optional<HoldOut> RecentSplit(const GraphPtr& graph, std::span<const Edge> hidden,
                                     std::span<const Edge> probe) const {
    if (probe.size() < kMinRecentEdges) return std::nullopt;
    GraphPtr training = Without(graph, hidden, limit_.cancelled);
    if (!training) return std::nullopt;
    HoldOut split = HoldOut::After(std::move(training), probe);
    if (split.probe().size() < kMinRecentEdges) return std::nullopt;
    return split;
  }

  void Search(const std::optional<HoldOut>& split) {
    if (!split || stopped()) return;
    const std::vector<ProbeNode> sources =
        search_quota_.Draw(*split, IndexSearch::kCostInLists, random_.Next());
    Collect(sources, search_, [&](Scorer& scorer, ProbeNode source) {
      return search_.Credit(scorer, *split, source, limit_);
    });
  }

  void Nominate() {
    StartStage(options_.allowance.Part(1));
    contenders_ = search_.Nominees();
    if (contenders_.empty()) return;
    std::erase(contenders_, options_.current);
    contenders_.insert(contenders_.begin(), options_.current);
    trial_ = PairedRecalls(contenders_.size());
  }

  void Try(const std::optional<HoldOut>& split) {
    if (!split || !trying()) return;
    const std::vector<ProbeNode> sources =
        trial_quota_.Draw(*split, contenders_.size(), random_.Next());
    for (std::span rest(sources); !rest.empty() && !VerdictIsClear() && !stopped();) {
      const auto some = rest.first(std::min(kNodesPerLook, rest.size()));
      Collect(some, trial_,
              [&](Scorer& scorer, ProbeNode source) { return Recalls(scorer, *split, source); });
      rest = rest.subspan(some.size());
    }
  }

  // Fails if the options have cancelled the tuning.
  absl::StatusOr<Tuning> Decide() const {
    if (options_.cancelled && options_.cancelled())
      return absl::CancelledError("tuning was cancelled");
    if (trial_.nodes() < kMinTrialNodes) return Tuning{.index = options_.current};
    size_t winner = 0;
    Tuning best = trial_.Measure(0);
    for (size_t i = 1; i < contenders_.size(); ++i) {
      const Tuning rival = trial_.Measure(i);
      if (rival.gain > kNoiseMargin * rival.gain_stderr && rival.gain > best.gain) {
        winner = i;
        best = rival;
      }
    }
    best.index = contenders_[winner];
    best.switched = winner != 0;
    best.enough_data = true;
    best.nodes = trial_.nodes();
    return best;
  }

 private:
  using Figures = absl::StatusOr<std::vector<float>>;

  void StartStage(const Allowance& time) {
    stage_time_ = time;
    limit_ = {kListBudget, time.SpentOr(options_.cancelled)};
  }
  bool stopped() const { return limit_.cancelled && limit_.cancelled(); }

  bool VerdictIsClear() const {
    if (trial_.nodes() < kNodesPerLook) return false;
    for (size_t i = 1; i < contenders_.size(); ++i) {
      const Tuning rival = trial_.Measure(i);
      if (rival.gain > kEarlyLossMargin * rival.gain_stderr &&
          rival.gain <= kEarlyWinMargin * rival.gain_stderr) {
        return false;
      }
    }
    return true;
  }

  // Measures in parallel but adds up in order, so that rounding does not depend on the threads.
  // It leaves out the nodes from the first that was stopped.
  template <typename Sink, typename Measure>
  void Collect(std::span<const ProbeNode> sources, Sink& sink, Measure measure) {
    std::vector<Figures> figures(sources.size(), absl::CancelledError());
    std::atomic<bool> ended = false;
    ParallelFor(sources.size(), options_.threads, [&](int worker, size_t i) {
      if (!ended && !stopped()) figures[i] = measure(scorers_[worker], sources[i]);
      if (!figures[i].ok()) ended = true;
    });
    for (const Figures& of_node : figures) {
      if (!of_node.ok()) break;
      sink.Add(*of_node);
    }
  }

  Figures Recalls(Scorer& scorer, const HoldOut& split, ProbeNode source) const {
    std::vector<float> recalls;
    for (const Index& index : contenders_) {
      ASSIGN_OR_RETURN(const Ranking ranking,
                       IndexRanker(index).TopK(scorer, *split.training(), source.node,
                                               {.k = k_, .limit = limit_}));
      const auto hits = std::ranges::count_if(
          ranking.links, [&](const Link& link) { return split.IsEdge(source.node, link.node); });
      recalls.push_back(static_cast<float>(hits) / source.held_out);
    }
    return recalls;
  }

  const TuningOptions& options_;
  size_t k_;
  Allowance stage_time_;
  WorkLimit limit_;  // For the lists of the present stage.
  Random random_;
  std::vector<Scorer> scorers_;
  IndexSearch search_;
  Quota search_quota_;
  Quota trial_quota_;
  std::vector<Index> contenders_;
  PairedRecalls trial_{1};
};

// The last `count` of `edges` that `graph` has, oldest first. A repeated edge counts as its last.
std::vector<Edge> NewestEdges(const GraphVersion& graph, std::span<const Edge> edges,
                              size_t count) {
  std::vector<Edge> newest;
  absl::flat_hash_set<std::pair<NodeId, NodeId>> seen;
  for (size_t i = edges.size(); i-- > 0 && newest.size() < count;) {
    const auto [u, v] = std::minmax(edges[i].u, edges[i].v);
    if (v < graph.id_limit() && graph.HasEdge(u, v) && seen.emplace(u, v).second) {
      newest.push_back({u, v});
    }
  }
  std::ranges::reverse(newest);
  return newest;
}

}  // namespace

absl::StatusOr<Tuning> Tune(const GraphPtr& graph, const TuningOptions& options) {
  Tuner tuner(options);
  for (int split = 0; split < kMaxSplits && tuner.searching(); ++split) {
    tuner.Search(tuner.RandomSplit(graph));
  }
  tuner.Nominate();
  for (int split = 0; split < kMaxSplits && tuner.trying(); ++split) {
    tuner.Try(tuner.RandomSplit(graph));
  }
  return tuner.Decide();
}

absl::StatusOr<Tuning> TuneOnRecent(const GraphPtr& graph, std::span<const Edge> recent,
                                    const TuningOptions& options) {
  const std::vector<Edge> newest =
      NewestEdges(*graph, recent, static_cast<size_t>(2 * kHeldOutShare * graph->edge_count()));
  const std::span<const Edge> older = std::span(newest).first(newest.size() / 2);
  const std::span<const Edge> newer = std::span(newest).subspan(older.size());
  Tuner tuner(options);
  // One hold-out at a time: each may copy most of the graph's lists.
  tuner.Search(tuner.RecentSplit(graph, newest, older));
  tuner.Nominate();
  if (tuner.trying()) tuner.Try(tuner.RecentSplit(graph, newer, newer));
  ASSIGN_OR_RETURN(Tuning tuning, tuner.Decide());
  if (!tuning.enough_data) return Tune(graph, options);
  tuning.temporal = true;
  return tuning;
}

}  // namespace linkcast
