// A tracked row of plain cn, ra or aa. Its paths are x-a-y, so only a change at a neighbour a of x
// matters:
//
// 1. The weight of a changes. The leaders next to a get the difference, and a rise is drift.
// 2. An edge from a to a leader comes or goes, and that leader's sum with it.
// 3. An edge from a to an outsider comes. The gain goes to its cell if it is sure to stay well
//    below the list. If not, its sum is worked out, and it may take the last leader's place.
// 4. x gains a neighbour, which is steps 2 and 3 for each of its edges, or loses one, which is then
//    an outsider whose sum must be worked out.
//
// Ties need more care. All nodes with the same common neighbours tie, and a list often ends inside
// such a group. Each change of their weights would then put the ceiling in doubt, though the order
// stays as it is. So such a row notes the group's neighbours and the best name among its outsiders.
// An outsider is then either within the bound, or has no common neighbour beyond the group's and
// stands no higher than that name.

#include <algorithm>
#include <cassert>

#include "score/push.h"
#include "score/tracked_row.h"

namespace linkcast {
namespace {

constexpr size_t kPlainCells = 128;
// A new neighbour is drift if the bound has room for this many like it.
constexpr int64_t kHubsWithinSlack = 2;

constexpr WorkCost kPlainStartCost = 100;
constexpr WorkCost kLookUpInDiffCost = 2;
constexpr WorkCost kChangedNeighborCost = 60;
constexpr WorkCost kPlainChangeCost = 15;
constexpr WorkCost kFindInListCost = 15;
constexpr WorkCost kListingVisitCost = 2;
constexpr WorkCost kPlainAllocationCost = 1000;

class PlainRow final : public TrackedRow {
 public:
  PlainRow(const RowQuery& row, Shape shape) : TrackedRow(row, shape) {}

 private:
  // Numbers of the row's neighbours, in rising order.
  using NeighborSet = std::vector<uint32_t>;

  WorkCost Complete(const RowQuery& row, std::span<const Link> found) override {
    WorkCost cost = kPlainAllocationCost;
    NeighborSet& common = row.workspace.nodes;
    for (size_t slot = 0; slot < std::min(found.size(), leaders_.size()); ++slot) {
      cost += FindCommon(row.graph, leaders_[slot], common);
      for (const uint32_t neighbor : common) AddPaths(neighbor, slot, 1);
    }
    Standing ceiling;
    if (found.size() > leaders_.size()) {
      cost += FindCommon(row.graph, found.back().node, common);
      ceiling = {WeightOf(common), std::string(row.graph.Name(found.back().node))};
    }
    const int64_t slack = SlackAbove(ceiling.sum);
    safe_sum_ = ceiling.sum + slack / 2;
    // The weights of cn never change.
    if (slack == 0 && ceiling.sum > 0 && index_.base != Base::kCn) {
      group_ = common;
      const uint64_t spent = row.meter.spent();
      if (const int64_t most = MostBeyondGroup(row); most < ceiling.sum) {
        group_best_ = std::exchange(ceiling, {most});
      } else {
        group_.clear();  // Other groups are in the tie too.
      }
      cost += kListingVisitCost * static_cast<WorkCost>(row.meter.spent() - spent);
    }
    outsiders_.Reset(std::move(ceiling), kPlainCells, slack);
    return cost;
  }

  // The greatest sum of an outsider that has a common neighbour beyond the group's.
  int64_t MostBeyondGroup(const RowQuery& row) const {
    if (group_.size() == neighbors_.size()) return 0;
    Accumulator& sums = row.workspace.sums;
    const auto push = [&](bool of_group) {
      std::vector<Source>& sources = row.workspace.sources;
      sources.clear();
      for (uint32_t i = 0; i < neighbors_.size(); ++i) {
        if (InGroup(i) != of_group) continue;
        sources.push_back({row.graph.List(neighbors_[i]), weights_[i], neighbors_[i]});
      }
      Push(sources, row.meter, sums);
    };
    sums.Reset(row.graph.id_limit());
    push(/*of_group=*/false);
    const std::span<const NodeId> beyond = sums.touched();
    push(/*of_group=*/true);
    row.ForEachLinked([&](NodeId y) { sums[y] = 0; });
    for (const NodeId y : leaders_) sums[y] = 0;
    int64_t most = 0;
    for (const NodeId y : beyond) {
      if (sums[y] > most && row.graph.Degree(y) <= shape_.max_degree) most = sums[y];
    }
    return most;
  }

  Attempt Apply(const Step& step) override {
    const VersionDiff& diff = step.diff;
    const bool own_edges_changed = !step.gained.empty() || !step.lost.empty();
    const WorkCost allowance = step.allowance + (own_edges_changed ? build_cost() / 2 : 0);
    const Outcome failure = own_edges_changed ? Outcome::kOutdated : Outcome::kTooCostly;
    std::vector<NodeId>& unsure = step.workspace.catch_up.unsure;
    unsure = step.lost;
    if (own_edges_changed) DissolveGroup();
    for (const NodeId node : step.lost) EraseNeighbor(NumberOfNeighbor(node));

    WorkCost cost = kPlainStartCost + kLookUpInDiffCost * static_cast<WorkCost>(neighbors_.size());
    for (uint32_t neighbor = 0; neighbor < neighbors_.size(); ++neighbor) {
      const uint32_t end = diff.Find(neighbors_[neighbor]).end();
      if (end == VersionDiff::kNoEnd) continue;
      ChangeWeight(neighbor, diff.ends()[end]);
      const std::span<const VersionDiff::Change> changes = diff.ChangesAt(end);
      for (const VersionDiff::Change& change : changes) {
        ChangeEdge(neighbor, change.other_node, change.sign, unsure);
      }
      cost += kChangedNeighborCost + kPlainChangeCost * static_cast<WorkCost>(changes.size());
      if (cost > allowance) return {failure, cost};
    }
    for (const NodeId node : step.gained) {
      cost += AddNeighbor(step, node, allowance - cost);
      if (cost > allowance) return {failure, std::min(cost, allowance)};
    }
    for (const NodeId node : unsure) {
      cost += Place(step.graph, node, step.workspace.nodes);
      if (cost > allowance) return {failure, cost};
    }
    return {Outcome::kDone, cost};
  }

  // Returns the cost. If that is over `allowance`, it has stopped short.
  WorkCost AddNeighbor(const Step& step, NodeId node, WorkCost allowance) {
    const NeighborList& list = step.graph.List(node);
    const int64_t weight = step.diff.ends()[step.diff.Find(node).end()].weight;
    DropIfLeader(node);
    const size_t neighbor = InsertNeighbor(node, weight);
    const WorkCost cost = kFindInListCost * static_cast<WorkCost>(leaders_.size());
    // A hub weighs so little that it can count for everyone.
    if (weight < (safe_sum_ - outsiders_.Most()) / kHubsWithinSlack) {
      outsiders_.NoteGainOfAll(weight);
      for (size_t slot = 0; slot < leaders_.size(); ++slot) {
        if (leaders_[slot] != kNoNode && list.Contains(leaders_[slot])) AddPaths(neighbor, slot, 1);
      }
      return cost;
    }
    const WorkCost of_edges = kPlainChangeCost * list.size;
    if (of_edges > allowance) return of_edges;
    list.ForEach([&](NodeId y) { ChangeEdge(neighbor, y, 1, step.workspace.catch_up.unsure); });
    return of_edges;
  }

  void DissolveGroup() {
    if (group_.empty()) return;
    outsiders_.Cover(group_best_.sum, group_best_.name);
    group_.clear();
    group_best_ = {};
  }

  void ChangeWeight(uint32_t neighbor, const VersionDiff::End& end) {
    const int64_t change = end.weight - end.old_weight;
    Reweigh(neighbor, end.weight);
    // With one edge, to the row's node, a neighbour is on no path.
    const bool keeps_paths = std::min(end.old_degree, end.degree) > 1;
    if (change > 0 && keeps_paths && outsiders_.Most() > 0) outsiders_.NoteGainOfAll(change);
    if (InGroup(neighbor)) {
      group_best_.sum += change;
      // Nodes that lack only this neighbour now tie with the group, whatever their names.
      if (end.weight == 0) group_best_.name.clear();
    }
  }

  void ChangeEdge(uint32_t neighbor, NodeId node, int32_t sign, std::vector<NodeId>& unsure) {
    if (node == node_) return;
    if (const size_t slot = FindInRun(leaders_, node); slot < leaders_.size()) {
      AddPaths(neighbor, slot, sign);
    } else if (sign > 0) {
      const int64_t gain = weights_[neighbor];
      if (group_.empty() && outsiders_.MostFor(node) + gain < safe_sum_) {
        outsiders_.NoteGain(node, gain);
      } else {
        unsure.push_back(node);
      }
    }
  }

  // Works out the sum of a node that has gained a path, and makes it a leader or covers it.
  WorkCost Place(const GraphVersion& graph, NodeId node, NeighborSet& common) {
    if (graph.Degree(node) > shape_.max_degree || std::ranges::binary_search(neighbors_, node) ||
        FindInRun(leaders_, node) < leaders_.size()) {
      return kFindInListCost;
    }
    const WorkCost cost = kChangedNeighborCost + FindCommon(graph, node, common);
    const int64_t sum = WeightOf(common);
    if (sum == 0) return cost;
    // A node below the least sum need not be told from those that share it.
    size_t last = std::ranges::min_element(sums_) - sums_.begin();
    if (sum >= sums_[last] && sums_[last] > 0) {
      for (size_t slot = last + 1; slot < sums_.size(); ++slot) {
        if (sums_[slot] == sums_[last] && graph.NameLess(leaders_[last], leaders_[slot])) {
          last = slot;
        }
      }
    }
    if (sum < sums_[last] || (sum == sums_[last] && graph.NameLess(leaders_[last], node))) {
      Cover(graph, node, common);
      return cost;
    }

    NeighborSet of_last;
    for (uint32_t neighbor = 0; neighbor < neighbors_.size(); ++neighbor) {
      if (PathsVia(neighbor)[last] == 0) continue;
      of_last.push_back(neighbor);
      AddPaths(neighbor, last, -1);
    }
    if (!of_last.empty()) Cover(graph, leaders_[last], of_last);
    leaders_[last] = node;
    for (const uint32_t neighbor : common) AddPaths(neighbor, last, 1);
    return cost + kLookUpInDiffCost * static_cast<WorkCost>(neighbors_.size());
  }

  // Brings an outsider with these common neighbours within the bound or the group.
  void Cover(const GraphVersion& graph, NodeId node, const NeighborSet& common) {
    assert(!common.empty());
    if (!std::ranges::includes(group_, common)) {
      const int64_t sum = WeightOf(common);
      if (sum >= outsiders_.ceiling()) outsiders_.Cover(sum, graph.Name(node));
    } else if (common.size() == group_.size() && !group_best_.WinsTieWith(graph.Name(node))) {
      group_best_.name = graph.Name(node);
    }
  }

  // Finds the row's neighbours that are next to `node`, and returns what that cost.
  WorkCost FindCommon(const GraphVersion& graph, NodeId node, NeighborSet& common) const {
    common.clear();
    const NeighborList& list = graph.List(node);
    if (list.size >= neighbors_.size()) {
      for (uint32_t neighbor = 0; neighbor < neighbors_.size(); ++neighbor) {
        if (list.Contains(neighbors_[neighbor])) common.push_back(neighbor);
      }
      return kFindInListCost * static_cast<WorkCost>(neighbors_.size());
    }
    list.ForEach([&](NodeId a) {
      const auto place = std::ranges::lower_bound(neighbors_, a);
      if (place != neighbors_.end() && *place == a) common.push_back(place - neighbors_.begin());
    });
    std::ranges::sort(common);
    return kFindInListCost * list.size;
  }

  int64_t WeightOf(const NeighborSet& set) const {
    int64_t sum = 0;
    for (const uint32_t neighbor : set) sum += weights_[neighbor];
    return sum;
  }

  bool InGroup(uint32_t neighbor) const { return std::ranges::binary_search(group_, neighbor); }

  int64_t MostOfOutsiders() const override { return std::max(outsiders_.Most(), group_best_.sum); }

  bool OutsiderMayWinTieWith(std::string_view name) const override {
    const int64_t most = MostOfOutsiders();
    return (outsiders_.Most() == most && outsiders_.MayWinTieWith(name)) ||
           (group_best_.sum == most && group_best_.WinsTieWith(name));
  }

  size_t OwnBytes() const override {
    return sizeof(*this) + group_.capacity() * sizeof(group_[0]) + group_best_.name.capacity();
  }

  int64_t safe_sum_ = 0;  // Half way from the ceiling to the list's last link, as of the build.
  NeighborSet group_;     // Empty unless the list ended in a tie.
  Standing group_best_;
};

}  // namespace

std::unique_ptr<TrackedRow> NewPlainRow(const RowQuery& row, TrackedRow::Shape shape) {
  return std::make_unique<PlainRow>(row, shape);
}

}  // namespace linkcast
