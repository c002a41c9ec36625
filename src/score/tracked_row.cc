#include "score/tracked_row.h"

#include <algorithm>
#include <utility>

#include "score/index_table.h"
#include "score/push.h"
#include "score/selector.h"
#include "score/terms.h"
#include "score/top_k.h"
#include "score/weights.h"

namespace linkcast {
namespace {

// The time of each step, in edge visits of the cold path.
constexpr uint64_t kQueryCost = 1500;
constexpr uint64_t kLoggedChangeCost = 16;
constexpr uint64_t kSecondHopCost = 3;
constexpr uint64_t kColdTermCost = 12;
constexpr uint64_t kStoredTermCost = 50;
constexpr uint64_t kDenseVisitCost = 3;
constexpr uint64_t kSparseVisitCost = 14;

}  // namespace

// One catch-up. Nothing in the row changes before Commit.
class TrackedRow::Update {
 public:
  Update(TrackedRow& row, const GraphVersion& graph, Workspace& workspace)
      : row_(row), graph_(graph), workspace_(workspace), weights_(Weights::Of(row.index_.base)) {}

  // Keeps the logged changes that have an end in the row, once in each such direction.
  bool FindChanges() {
    const ChangeLog::View& log = graph_.changes();
    for (uint64_t i = row_.version_; i < log.end(); ++i) {
      const auto [u, v, sign] = log[i];
      if (row_.entries_.contains(u)) changes_.push_back({u, v, sign});
      if (row_.entries_.contains(v)) changes_.push_back({v, u, sign});
    }
    return !changes_.empty();
  }

  // Finds the changes in n and w n, and returns the cost of the second hop.
  uint64_t FirstHop() {
    workspace_.terms.Reset(graph_.id_limit());
    deltas_.reserve(4 * changes_.size());
    for (const auto [from, to, sign] : changes_) {
      At(from).degree += sign;
      if (from == row_.node_) At(to).linked += sign;
    }
    uint64_t visits = 0;
    for (Delta& a : deltas_) {
      if (!a.old.linked && a.linked == 0) continue;
      a.weight = (a.old.linked + a.linked) * NewWeight(a) - a.old.linked * OldWeight(a);
      if (a.weight != 0 || a.linked != 0) visits += graph_.Degree(a.node);
    }
    return kStoredTermCost * (changes_.size() + (row_.index_.form == Form::kPlain ? 0 : visits));
  }

  // Finds the changes in c and t, and returns the cost of the third hop.
  uint64_t SecondHop() {
    const Form form = row_.index_.form;
    if (form != Form::kPlain) PushFirstHop();
    std::vector<Source>& sources = workspace_.sources;
    sources.clear();
    uint64_t visits = changes_.size();
    for (Delta& b : deltas_) {
      if (form != Form::kPlain) {
        b.term += NewWeight(b) * (b.old.count + b.count) - OldWeight(b) * b.old.count;
      }
      if (form != Form::kCf) b.term += (form == Form::kScf ? 2 : 1) * b.weight;
      if (b.node == row_.node_) b.term = 0;
      if (b.term == 0) continue;
      sources.push_back({graph_.List(b.node), b.term, b.node});
      visits += graph_.Degree(b.node);
    }
    return visits * (row_.sums_.is_dense() ? kDenseVisitCost : kSparseVisitCost);
  }

  void Commit() {
    std::vector<NodeId>& changed = workspace_.nodes;
    changed.clear();
    const auto add = [&](std::span<const NodeId> nodes, int64_t delta) {
      row_.sums_.Add(nodes, delta, row_.floor_, [&](NodeId y) { changed.push_back(y); });
    };
    row_.sums_.Reserve(row_.sums_.sparse_count(), graph_.id_limit());
    for (const auto& [from, to, sign] : changes_) {
      if (const int64_t term = At(from).old.term; term != 0) add({&to, 1}, sign * term);
    }
    const WorkLimit no_limit;
    Meter meter(no_limit);
    ForEachRun(workspace_.sources, meter,
               [&](const Source& b, std::span<const NodeId> run) { add(run, b.weight); });

    for (const Delta& delta : deltas_) {
      const Entry entry{delta.old.term + delta.term,
                        static_cast<uint32_t>(delta.old.count + delta.count),
                        delta.old.linked + delta.linked != 0};
      if (entry.count > 0 || entry.linked || delta.node == row_.node_) {
        row_.entries_[delta.node] = entry;
      } else {
        row_.entries_.erase(delta.node);
      }
      if (delta.linked != 0) changed.push_back(delta.node);
    }
    row_.Rerank(graph_, changed, workspace_.marks);
  }

 private:
  struct Delta {
    NodeId node;
    Entry old;
    int32_t degree = 0;  // Known only for nodes of the old row, which alone need their old weight.
    int32_t linked = 0;
    int64_t count = 0;
    int64_t weight = 0;  // Of w n.
    int64_t term = 0;
  };

  // The reference lasts until the next call.
  Delta& At(NodeId node) {
    Accumulator& positions = workspace_.terms;
    if (positions[node] == 0) {
      const auto entry = row_.entries_.find(node);
      deltas_.push_back({node, entry == row_.entries_.end() ? Entry() : entry->second});
      positions.Add(node, deltas_.size());
    }
    return deltas_[positions[node] - 1];
  }

  int64_t NewWeight(const Delta& delta) const { return weights_(graph_.Degree(delta.node)); }
  int64_t OldWeight(const Delta& delta) const {
    return weights_(graph_.Degree(delta.node) - delta.degree);
  }

  // Adds the change in c to `count` and the change in s to `term`.
  void PushFirstHop() {
    const auto add = [&](NodeId b, int64_t count, int64_t weight) {
      Delta& delta = At(b);
      delta.count += count;
      delta.term += weight;
    };
    // NOLINTNEXTLINE(modernize-loop-convert): At() appends to deltas_.
    for (size_t i = 0, end = deltas_.size(); i < end; ++i) {
      const Delta a = deltas_[i];
      if (a.weight == 0 && a.linked == 0) continue;
      graph_.ForEachNeighbor(a.node, [&](NodeId b) { add(b, a.linked, a.weight); });
    }
    for (const auto [from, to, sign] : changes_) {
      const Delta& a = At(from);
      if (a.old.linked) add(to, sign, sign * OldWeight(a));
    }
  }

  TrackedRow& row_;
  const GraphVersion& graph_;
  Workspace& workspace_;
  const Weights& weights_;
  std::vector<EdgeChange> changes_;  // `u` is in the old row.
  std::vector<Delta> deltas_;
};

std::optional<TrackedRow> TrackedRow::Build(const GraphVersion& graph, NodeId node,
                                            const Index& index, Meter& meter,
                                            Workspace& workspace) {
  const RowQuery query{graph, node, index, meter, workspace};
  BuildTerms(query);
  const uint64_t second_hop = meter.spent();
  uint64_t last_hop = 0;
  workspace.sources.clear();
  for (const NodeId b : workspace.terms.touched()) {
    if (b == node || workspace.terms[b] == 0) continue;
    workspace.sources.push_back({graph.List(b), workspace.terms[b], b});
    last_hop += graph.Degree(b);
  }
  if (!meter.exact() || last_hop > meter.left()) return std::nullopt;
  Accumulator& sums = workspace.sums;
  sums.Reset(graph.id_limit());
  Push(workspace.sources, meter, sums);
  if (meter.cancelled()) return std::nullopt;

  TrackedRow row(node, index);
  row.version_ = graph.version();
  row.sums_.Reserve(sums.touched().size(), graph.id_limit());
  for (const NodeId y : sums.touched()) row.sums_.Set(y, sums[y]);
  row.entries_.reserve(workspace.sources.size() + 1);
  row.entries_[node];
  for (const Source& b : workspace.sources) row.entries_[b.node].term = b.weight;
  graph.ForEachNeighbor(node, [&](NodeId a) {
    row.entries_[a].linked = true;
    if (index.form == Form::kPlain) return;
    graph.ForEachNeighbor(a, [&](NodeId b) { ++row.entries_[b].count; });
  });

  const uint64_t terms = row.entries_.size();
  // The cold path prunes most of a large last hop.
  const uint64_t unpruned = std::min(last_hop, 15'000 + last_hop / 4);
  row.cold_cost_ = kQueryCost + kSecondHopCost * second_hop + kColdTermCost * terms + unpruned;
  row.build_cost_ = row.cold_cost_ + kDenseVisitCost * last_hop + kSparseVisitCost * second_hop +
                    kStoredTermCost * terms +
                    (row.sums_.is_dense() ? kDenseVisitCost * graph.id_limit()
                                          : kStoredTermCost * row.sums_.sparse_count());
  return row;
}

TrackedRow::Attempt TrackedRow::CatchUp(const GraphVersion& graph, uint64_t allowance,
                                        Workspace& workspace) {
  uint64_t cost = (graph.version() - version_) * kLoggedChangeCost;
  if (version_ < graph.changes().begin() || cost > allowance / 2) return {false, 0};

  Update update(*this, graph, workspace);
  if (update.FindChanges()) {
    const uint64_t second_hop = update.FirstHop();
    if (cost + second_hop > allowance) return {false, cost};
    cost += second_hop;
    const uint64_t third_hop = update.SecondHop();
    if (cost + third_hop > allowance) return {false, cost};
    cost += third_hop;
    update.Commit();
  }
  version_ = graph.version();
  return {true, cost};
}

std::vector<Link> TrackedRow::TopK(const GraphVersion& graph, const TopKQuery& query) {
  if (query.filter.candidates) return Select(graph, query);
  if (auto links = FromLeaders(graph, query)) return *std::move(links);

  // Spare leaders let some fall out before the next scan of the whole row.
  const size_t needed = std::min<size_t>(query.k, graph.id_limit()) + query.filter.exclude.size();
  if (leaders_.size() < needed) {
    leader_target_ = std::max(leader_target_, needed + needed / 2 + 8);
    std::vector<Link> leaders = Select(graph, {.k = leader_target_});
    const bool complete = leaders.size() < leader_target_;
    SetLeaders(std::move(leaders), complete);
    if (auto links = FromLeaders(graph, query)) return *std::move(links);
  }
  return Select(graph, query);
}

size_t TrackedRow::MemoryBytes() const {
  return sums_.MemoryBytes() + leaders_.capacity() * sizeof(Link) +
         entries_.capacity() * (sizeof(decltype(entries_)::value_type) + 1);
}

bool TrackedRow::CanLink(NodeId node) const {
  const auto entry = entries_.find(node);
  return node != node_ && (entry == entries_.end() || !entry->second.linked);
}

std::vector<Link> TrackedRow::Select(const GraphVersion& graph, const TopKQuery& query) const {
  Selector selector(graph, node_, index_, query);
  if (query.filter.candidates) {
    for (const NodeId y : UnlinkedCandidates(graph, node_, query)) selector.Offer(y, sums_[y]);
  } else {
    sums_.ForEach([&](NodeId y, int64_t sum) {
      if (sum >= selector.threshold() && CanLink(y)) selector.Offer(y, sum);
    });
  }
  return selector.Take();
}

void TrackedRow::SetLeaders(std::vector<Link> leaders, bool complete) {
  leaders_ = std::move(leaders);
  last_ = complete ? std::nullopt : std::optional(leaders_.back());
  floor_ = last_ ? LeastSum(last_->score * DefinitionOf(index_.base).scale) : 1;
}

void TrackedRow::Rerank(const GraphVersion& graph, std::vector<NodeId>& changed, Marks& marks) {
  if (changed.empty() || leader_target_ == 0) return;
  marks.Reset(graph.id_limit());
  std::erase_if(changed, [&](NodeId y) {
    const bool repeated = marks.Contains(y);
    marks.Insert(y);
    return repeated;
  });
  std::erase_if(leaders_, [&](const Link& link) { return marks.Contains(link.node); });

  const RanksBefore before{graph};
  const size_t unchanged = leaders_.size();
  for (const NodeId y : changed) {
    if (sums_[y] < floor_ || !CanLink(y)) continue;
    const Link link{y, ToScore(graph, index_, {node_, y}, sums_[y])};
    if (!last_ || !before(*last_, link)) leaders_.push_back(link);
  }
  if (leaders_.size() > 2 * leader_target_) {
    std::vector<Link> best(leader_target_);
    std::ranges::partial_sort_copy(leaders_, best, before);
    SetLeaders(std::move(best), false);
  } else if (leaders_.size() > unchanged) {
    std::ranges::sort(leaders_, before);
  }
}

std::optional<std::vector<Link>> TrackedRow::FromLeaders(const GraphVersion& graph,
                                                         const TopKQuery& query) const {
  if (leader_target_ == 0) return std::nullopt;
  const FilterCheck filter(graph, query.filter);
  std::vector<Link> links;
  links.reserve(std::min(query.k, leaders_.size()));
  for (const Link& link : leaders_) {
    if (links.size() == query.k || link.score < query.filter.min_score) return links;
    if (filter.Passes(link.node)) links.push_back(link);
  }
  if (links.size() < query.k && last_) return std::nullopt;
  return links;
}

}  // namespace linkcast
