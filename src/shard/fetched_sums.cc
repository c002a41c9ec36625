#include "shard/fetched_sums.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "base/random.h"
#include "score/weighted_forms.h"
#include "score/weights.h"

namespace linkcast {
namespace {

// The user's neighbours, or a sample in which each stands for several.
struct FetchedHop {
  NodeKeys nodes;
  int64_t stands_for = 1;
};

// How the user reaches a node b. Its term is `paths` + `times` * w(b).
struct Reach {
  int64_t paths = 0;
  int64_t times = 0;
};
using Reaches = NodeKeyMap<Reach>;

// The same in every process, which absl::Hash is not.
uint64_t LotOf(NodeKey node) {
  uint64_t lot = 0;
  for (const char byte : node) lot = Mix(lot + static_cast<uint8_t>(byte));
  return lot;
}

absl::StatusOr<FetchedHop> FetchFirstHop(FetchedGraph& graph, NodeKey user) {
  ASSIGN_OR_RETURN(const FetchedGraph::Lists unread, graph.ReadWhole({&graph[user].contacts}));
  RETURN_IF_ERROR(graph.NoteCutUnlessEmpty(unread));
  FetchedHop hop{graph.Neighbors(user)};
  const size_t degree = graph.Degree(user);
  const size_t most = std::min(hop.nodes.size(), graph.limits().lists);
  if (most > 0 && most < degree) {
    hop.stands_for = static_cast<int64_t>((degree + most - 1) / most);
    RETURN_IF_ERROR(KeepSample(graph, std::max<size_t>(degree / hop.stands_for, 1), hop.nodes));
  }
  RETURN_IF_ERROR(graph.Load(hop.nodes));
  return hop;
}

absl::Status PushTerm(FetchedGraph& graph, NodeKey node, int64_t term, KeySums& sums) {
  if (term > 0) graph.ForEachNeighbor(node, [&](NodeKey other) { sums.Add(other, term); });
  return graph.Poll(graph[node].contacts.text.size());
}

KeySums NoSums(const WantedSums& wanted) {
  KeySums sums;
  for (const NodeKey node : wanted.barred) sums.Bar(node);
  return sums;
}

// The least of the wanted sums, or 0 if there are fewer than that.
int64_t LeastWanted(const KeySums& sums, const WantedSums& wanted) {
  if (wanted.count > sums.all().size()) return 0;
  std::vector<int64_t> open;
  for (const KeySums::Sum& sum : sums.all()) {
    if (sum.value > 0) open.push_back(sum.value);
  }
  if (wanted.count > open.size()) return 0;
  const auto least = open.begin() + static_cast<ptrdiff_t>(wanted.count - 1);
  std::ranges::nth_element(open, least, std::greater());
  return *least;
}

// The row of a plain index. The lists that their heads do not hold whole are the hubs. They weigh
// little, so it is often enough to look up a few nodes in them.
class PlainFetchedRow {
 public:
  PlainFetchedRow(FetchedGraph& graph, const Index& index, const WantedSums& wanted,
                  int64_t stands_for)
      : graph_(graph),
        weights_(Weights::Of(index.base)),
        wanted_(wanted),
        stands_for_(stands_for),
        sums_(NoSums(wanted)) {}

  absl::StatusOr<KeySums> Sum(FetchedGraph::Lists hubs) {
    RETURN_IF_ERROR(PushWhole(hubs));
    if (!hubs.empty() && !AreTooLight(hubs)) {
      RETURN_IF_ERROR(graph_.ReadWhole(hubs).status());
      RETURN_IF_ERROR(PushWhole(hubs));
    }
    if (hubs.empty()) return std::move(sums_);
    if (!AreTooLight(hubs)) RETURN_IF_ERROR(graph_.NoteCut());
    ASSIGN_OR_RETURN(const FetchedGraph::Lists unread, graph_.ReadFor(hubs, Contenders(hubs)));
    RETURN_IF_ERROR(graph_.NoteCutUnlessEmpty(unread));
    for (const FetchedList* hub : hubs) RETURN_IF_ERROR(Push(*hub));
    return std::move(sums_);
  }

 private:
  int64_t TermOf(const FetchedList& list) const {
    return stands_for_ * weights_(list.header.Degree(graph_.edge_mode()));
  }
  absl::Status Push(const FetchedList& list) {
    return PushTerm(graph_, list.owner, TermOf(list), sums_);
  }

  // Leaves in `lists` those that are not whole.
  absl::Status PushWhole(FetchedGraph::Lists& lists) {
    for (const FetchedList* list : lists) {
      if (list->is_whole()) RETURN_IF_ERROR(Push(*list));
    }
    std::erase_if(lists,
                  [&](const FetchedList* list) { return list->is_whole() || TermOf(*list) == 0; });
    if (!lists.empty()) least_ = LeastWanted(sums_, wanted_);
    return absl::OkStatus();
  }

  int64_t WeightOf(const FetchedGraph::Lists& hubs) const {
    int64_t weight = 0;
    for (const FetchedList* hub : hubs) weight += TermOf(*hub);
    return weight;
  }
  // Whether a node that only they lead to cannot be among the wanted.
  bool AreTooLight(const FetchedGraph::Lists& hubs) const { return WeightOf(hubs) < least_; }

  // The nodes that the hubs might lift among the wanted. If any node might, those that lead so far.
  NodeKeys Contenders(const FetchedGraph::Lists& hubs) const {
    const int64_t least = AreTooLight(hubs) ? least_ - WeightOf(hubs) : least_;
    NodeKeys contenders;
    for (const KeySums::Sum& sum : sums_.all()) {
      if (sum.value >= least) contenders.push_back(sum.node);
    }
    return contenders;
  }

  FetchedGraph& graph_;
  const Weights& weights_;
  const WantedSums& wanted_;
  const int64_t stands_for_;
  KeySums sums_;
  int64_t least_ = 0;  // LeastWanted() of `sums_`, while there are hubs.
};

// The paths of one step, and for the three-hop forms those of two.
absl::StatusOr<Reaches> FetchReaches(FetchedGraph& graph, NodeKey user, const Index& index) {
  Reaches reaches;
  if (index.form != Form::kPlain) {
    ASSIGN_OR_RETURN(const FetchedHop hop, FetchFirstHop(graph, user));
    ASSIGN_OR_RETURN(const FetchedGraph::Lists unread,
                     graph.ReadWhole(graph.ContactsOf(hop.nodes)));
    RETURN_IF_ERROR(graph.NoteCutUnlessEmpty(unread));
    for (const NodeKey a : hop.nodes) {
      const int64_t path = hop.stands_for * Weights::Of(index.base)(graph.Degree(a));
      graph.ForEachNeighbor(a, [&](NodeKey b) {
        Reach& reach = reaches[b];
        reach.paths += path;
        reach.times += hop.stands_for;
      });
      RETURN_IF_ERROR(graph.Poll(graph[a].contacts.text.size()));
    }
  }
  if (const int worth = TwoHopWorth(index.form); worth > 0) {
    ASSIGN_OR_RETURN(const FetchedGraph::Lists unread, graph.ReadWhole({&graph[user].contacts}));
    RETURN_IF_ERROR(graph.NoteCutUnlessEmpty(unread));
    graph.ForEachNeighbor(user, [&](NodeKey a) { reaches[a].times += worth; });
  }
  return reaches;
}

struct SampledTerm {
  NodeKey node;
  Reach reach;
  double scale = 1;
};

// The terms to push. Those whose lists are at hand cost nothing. Of too many others it takes a
// priority sample (Duffield, Lund and Thorup, 2007), which keeps every heavy term.
absl::StatusOr<std::vector<SampledTerm>> SampleTerms(FetchedGraph& graph, NodeKey user,
                                                     const Index& index, const Reaches& reaches) {
  // A term's own weight is not known until its list is read.
  constexpr uint32_t kTypicalDegree = 64;
  const int64_t typical = Weights::Of(index.base)(kTypicalDegree);
  const auto importance = [&](Reach reach) {
    return static_cast<double>(reach.paths + reach.times * typical);
  };
  const NodeKeys first_hop = graph.Neighbors(user);
  const NodeKeySet neighbors(first_hop.begin(), first_hop.end());
  std::vector<SampledTerm> terms;
  std::vector<std::pair<double, NodeKey>> by_priority;
  for (const auto& [node, reach] : reaches) {
    if (node == user) continue;  // Its term reaches only nodes that are linked already.
    if (neighbors.contains(node) && graph[node].is_read) {
      terms.push_back({node, reach});
    } else {
      by_priority.emplace_back(importance(reach) / (1 - Random(LotOf(node)).Unit()), node);
    }
  }
  double threshold = 0;
  if (const size_t most = graph.limits().lists; by_priority.size() > most) {
    RETURN_IF_ERROR(graph.NoteCut());
    const auto first_out = by_priority.begin() + static_cast<ptrdiff_t>(most);
    std::ranges::nth_element(by_priority, first_out, std::greater());
    threshold = first_out->first;
    by_priority.resize(most);
  }
  for (const auto& [priority, node] : by_priority) {
    const Reach reach = reaches.at(node);
    terms.push_back({node, reach, std::max(1.0, threshold / importance(reach))});
  }
  // The order decides which long lists the limits have room for.
  std::ranges::sort(terms, {}, &SampledTerm::node);
  return terms;
}

absl::StatusOr<KeySums> PushThreeHops(FetchedGraph& graph, NodeKey user, const Index& index,
                                      const WantedSums& wanted) {
  ASSIGN_OR_RETURN(const Reaches reaches, FetchReaches(graph, user, index));
  ASSIGN_OR_RETURN(const std::vector<SampledTerm> terms, SampleTerms(graph, user, index, reaches));
  NodeKeys nodes;
  for (const SampledTerm& term : terms) nodes.push_back(term.node);
  RETURN_IF_ERROR(graph.Load(nodes));
  ASSIGN_OR_RETURN(const FetchedGraph::Lists unread, graph.ReadWhole(graph.ContactsOf(nodes)));
  RETURN_IF_ERROR(graph.NoteCutUnlessEmpty(unread));
  KeySums sums = NoSums(wanted);
  for (const auto& [node, reach, scale] : terms) {
    int64_t term = reach.paths + reach.times * Weights::Of(index.base)(graph.Degree(node));
    if (scale > 1) term = std::llround(static_cast<double>(term) * scale);
    RETURN_IF_ERROR(PushTerm(graph, node, term, sums));
  }
  return sums;
}

// Reads the degrees of `nodes`, or of a sample. Returns the mean weight of those that it read,
// which has to stand for that of the rest.
absl::StatusOr<int64_t> FetchWeights(FetchedGraph& graph, Base base, const NodeKeySet& nodes) {
  const Weights& weights = Weights::Of(base);
  if (base == Base::kCn) return weights(1);
  ASSIGN_OR_RETURN(const NodeKeys lacking, FetchDegrees(graph, nodes));
  int64_t sum = 0;
  for (const NodeKey node : lacking) sum += weights(graph.Degree(node));
  return sum / std::max<int64_t>(std::ssize(lacking), 1);
}

}  // namespace

absl::Status KeepSample(FetchedGraph& graph, size_t count, NodeKeys& nodes) {
  if (nodes.size() <= count) return absl::OkStatus();
  RETURN_IF_ERROR(graph.NoteCut());
  std::vector<std::pair<uint64_t, NodeKey>> by_lot;
  for (const NodeKey node : nodes) by_lot.emplace_back(LotOf(node), node);
  std::ranges::partial_sort(by_lot, by_lot.begin() + static_cast<ptrdiff_t>(count));
  nodes.resize(count);
  for (size_t i = 0; i < count; ++i) nodes[i] = by_lot[i].second;
  return absl::OkStatus();
}

absl::StatusOr<NodeKeys> FetchDegrees(FetchedGraph& graph, const NodeKeySet& nodes) {
  NodeKeys lacking;
  for (const NodeKey node : nodes) {
    if (!graph[node].is_read) lacking.push_back(node);
  }
  RETURN_IF_ERROR(KeepSample(graph, graph.limits().degrees, lacking));
  RETURN_IF_ERROR(graph.Load(lacking, FetchedGraph::kOnlyCounts));
  return lacking;
}

absl::StatusOr<KeySums> PushSums(FetchedGraph& graph, NodeKey user, const Index& index,
                                 const WantedSums& wanted) {
  if (index.form != Form::kPlain) return PushThreeHops(graph, user, index, wanted);
  ASSIGN_OR_RETURN(const FetchedHop hop, FetchFirstHop(graph, user));
  return PlainFetchedRow(graph, index, wanted, hop.stands_for).Sum(graph.ContactsOf(hop.nodes));
}

absl::StatusOr<std::vector<int64_t>> PullSums(FetchedGraph& graph, NodeKey user, const Index& index,
                                              std::span<const NodeKey> targets) {
  RETURN_IF_ERROR(graph.Load(targets));
  ASSIGN_OR_RETURN(const Reaches reaches, FetchReaches(graph, user, index));
  NodeKeys reached;
  for (const auto& [node, reach] : reaches) reached.push_back(node);
  ASSIGN_OR_RETURN(const FetchedGraph::Lists unread,
                   graph.ReadFor(graph.ContactsOf(targets), reached));
  RETURN_IF_ERROR(graph.NoteCutUnlessEmpty(unread));

  std::vector<NodeKeys> between(targets.size());
  NodeKeySet all_between;
  for (size_t i = 0; i < targets.size(); ++i) {
    graph.ForEachNeighbor(targets[i], [&](NodeKey b) {
      if (reaches.contains(b)) between[i].push_back(b);
    });
    all_between.insert(between[i].begin(), between[i].end());
    RETURN_IF_ERROR(graph.Poll(graph[targets[i]].contacts.text.size()));
  }
  ASSIGN_OR_RETURN(const int64_t mean_weight, FetchWeights(graph, index.base, all_between));
  std::vector<int64_t> sums(targets.size());
  for (size_t i = 0; i < targets.size(); ++i) {
    for (const NodeKey b : between[i]) {
      const Reach reach = reaches.at(b);
      const int64_t weight =
          graph[b].is_read ? Weights::Of(index.base)(graph.Degree(b)) : mean_weight;
      sums[i] += reach.paths + reach.times * weight;
    }
  }
  return sums;
}

}  // namespace linkcast
