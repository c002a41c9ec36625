// A tracked row of a CF or SCF form. Its paths are x-a-b-y, each worth w(a) + w(b), and for SCF
// x-a-y, worth 2 w(a). With c, s and t as in weighted_forms.h, a leader's sum is
//
//   sum over neighbours a of x of w(a) paths(a, y)  +  sum over neighbours b of y of w(b) c(b)
//
// The row stores paths(a, y). It does not store c, which matters only where it is at an end of a
// change, and there it is counted afresh from the diff. A whole batch is applied at once:
//
// 1. Chain each changed edge b-y of a leader to its end b.
// 2. For each neighbour a: apply its new weight, and chain its changed edges a-b likewise. Count
// c(b)
//    and s(b) for each end b next to it. Such a b with a changed edge b-y makes or breaks a path.
// 3. For each end b that was met: work out the change in w(b) c(b). An outsider with a new edge to
// b
//    gains t(b), and if t(b) rose, so do the sums of all nodes next to b.
// 4. For each leader y, and each end b next to it: add the change in w(b) c(b). Such a b with a
//    changed edge a-b makes or breaks a path.
//
// Only the later graph is read. With A' its matrix and D the signed changes, the paths a-b-y change
// by A'D + DA' - DD: step 2 counts the first and the last of these, and step 4 the second.
//
// Those steps take the neighbours of x to be the ones it had. If it has gained or lost any, the
// paths through each are then counted on the later graph, and added or taken away.

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>

#include "score/index_table.h"
#include "score/pair_sum.h"
#include "score/push.h"
#include "score/tracked_row.h"
#include "score/weighted_forms.h"

namespace linkcast {
namespace {

constexpr size_t kThreeHopCells = 2048;

constexpr WorkCost kCatchUpStartCost = 150;
constexpr WorkCost kDiffEntryCost = 4;
constexpr WorkCost kEndNextToNeighborCost = 4;
constexpr WorkCost kEndNextToLeaderCost = 1;
constexpr WorkCost kChangedEdgeCost = 10;
constexpr WorkCost kNotedEndCost = 10;
constexpr WorkCost kCellCost = 2;
constexpr WorkCost kCountedVisitCost = 2;
constexpr WorkCost kThreeHopAllocationCost = 2000;

constexpr WorkCost kOwnEdgesPerBuild = 3;

// Drift uses up slack, and so brings the next build nearer. A gain is noted cell by cell if that
// costs less than this part of the share of a build that it would use up as drift.
constexpr double kCellsAgainstDrift = 0.25;

// Counts, for each of the 32 bits of a mask, how many masks have it.
class BitCounter {
 public:
  static constexpr size_t kBits = 32;

  // Adds the counts for these nodes' masks to `counts`, which has at most kBits elements.
  static void Count(std::span<const NodeId> nodes, const uint32_t* masks,
                    std::span<uint32_t> counts) {
    // Each bit is counted in a byte, eight to a word, so a byte must be emptied before it
    // overflows.
    for (size_t first = 0; first < nodes.size(); first += UINT8_MAX) {
      std::array<uint64_t, kBits / 8> words{};
      for (const NodeId node :
           nodes.subspan(first, std::min<size_t>(UINT8_MAX, nodes.size() - first))) {
        const uint32_t mask = masks[node];
#pragma GCC unroll 4
        for (size_t i = 0; i < words.size(); ++i) words[i] += kSpread[mask >> (8 * i) & UINT8_MAX];
      }
      for (size_t bit = 0; bit < counts.size(); ++bit) {
        counts[bit] += words[bit / 8] >> (8 * (bit % 8)) & UINT8_MAX;
      }
    }
  }

 private:
  // Each bit of the index, moved to a byte of its own.
  static constexpr std::array<uint64_t, 256> kSpread = [] {
    std::array<uint64_t, 256> spread{};
    for (uint64_t byte = 0; byte < spread.size(); ++byte) {
      for (int bit = 0; bit < 8; ++bit) spread[byte] |= (byte >> bit & 1) << (8 * bit);
    }
    return spread;
  }();
};

class ThreeHopRow final : public TrackedRow {
 public:
  ThreeHopRow(const RowQuery& row, Shape shape)
      : TrackedRow(row, shape), two_hop_worth_(TwoHopWorth(row.index.form)) {}

 private:
  class Update;

  WorkCost Complete(const RowQuery& row, std::span<const Link> found) override {
    const uint64_t spent = row.meter.spent();
    const size_t count = std::min(found.size(), leaders_.size());
    for (size_t slot = 0; slot < count; ++slot) sums_[slot] = SumOf(row, found[slot]);
    Standing ceiling;
    if (found.size() > count) {
      ceiling = {SumOf(row, found.back()), std::string(row.graph.Name(found.back().node))};
    }
    slack_ = SlackAbove(ceiling.sum);
    outsiders_.Reset(std::move(ceiling), kThreeHopCells, slack_);
    for (size_t first = 0; first < count; first += BitCounter::kBits) {
      CountPaths(row, first, std::min(BitCounter::kBits, count - first));
    }
    return kThreeHopAllocationCost +
           kCountedVisitCost * static_cast<WorkCost>(row.meter.spent() - spent);
  }

  // The search has left its terms in the workspace, but most sums can be told from their scores.
  static int64_t SumOf(const RowQuery& row, const Link& link) {
    constexpr double kRoundsBackExactly = 0x1p50;
    const double sum = link.score * DefinitionOf(row.index.base).scale;
    return sum < kRoundsBackExactly ? std::llround(sum) : row.PullSum(link.node);
  }

  // Gives each node a mask of these leaders that it is next to, and counts the bits around each
  // neighbour.
  void CountPaths(const RowQuery& row, size_t first_slot, size_t count) {
    const GraphVersion& graph = row.graph;
    row.workspace.counts.Reserve(graph.id_limit());
    uint32_t* masks = row.workspace.counts.data();
    const std::span<const NodeId> leaders = std::span(leaders_).subspan(first_slot, count);
    for (size_t bit = 0; bit < count && row.meter.Charge(graph.Degree(leaders[bit])); ++bit) {
      graph.ForEachNeighbor(leaders[bit], [&](NodeId b) { masks[b] |= uint32_t{1} << bit; });
    }
    for (size_t neighbor = 0; neighbor < neighbors_.size(); ++neighbor) {
      const NodeId a = neighbors_[neighbor];
      if (!row.meter.Charge(graph.Degree(a))) break;
      const std::span<uint32_t> paths = PathsVia(neighbor).subspan(first_slot, count);
      for (size_t bit = 0; bit < count; ++bit) paths[bit] = two_hop_worth_ * (masks[a] >> bit & 1);
      graph.List(a).ForEachRun(
          [&](std::span<const NodeId> run) { BitCounter::Count(run, masks, paths); });
    }
    for (const NodeId y : leaders) graph.ForEachNeighbor(y, [&](NodeId b) { masks[b] = 0; });
  }

  Attempt Apply(const Step& step) override;
  Attempt ApplyToOldNeighbors(const Step& step);

  // The summed degrees of the leaders: the cost of counting the paths from one neighbour to them.
  WorkCost CostOfLeaders(const GraphVersion& graph) const {
    WorkCost cost = 0;
    for (const NodeId y : leaders_) cost += y == kNoNode ? 0 : graph.Degree(y);
    return cost;
  }

  // Adds the paths x-a-b-y and x-a-y through one neighbour to the leaders, or takes them away.
  void ChangePathsVia(const RowQuery& row, size_t neighbor, int32_t sign) {
    const Weights& weights = Weights::Of(index_.base);
    Accumulator& next_to_a = row.workspace.sums;  // Holds w(b) + 1.
    next_to_a.Reset(row.graph.id_limit());
    row.graph.ForEachNeighbor(neighbors_[neighbor], [&](NodeId b) {
      next_to_a.Add(b, weights(row.graph.Degree(b)) + 1);
    });
    for (size_t slot = 0; slot < leaders_.size(); ++slot) {
      const NodeId y = leaders_[slot];
      if (y == kNoNode) continue;
      int32_t count = 0;
      int64_t sum = 0;
      row.graph.ForEachNeighbor(y, [&](NodeId b) {
        count += next_to_a[b] != 0 ? 1 : 0;
        sum += next_to_a[b];
      });
      sums_[slot] += sign * (sum - count);
      AddPaths(neighbor, slot, sign * (count + (next_to_a[y] != 0 ? two_hop_worth_ : 0)));
    }
  }

  // Notes what outsiders gain through a new neighbour.
  void NoteGainsVia(const RowQuery& row, NodeId a) {
    const Weights& weights = Weights::Of(index_.base);
    const int64_t weight = weights(row.graph.Degree(a));
    std::vector<Source>& sources = row.workspace.sources;
    GatherNeighbors(row.graph, a, sources);
    for (Source& b : sources) b.weight = b.node == node_ ? 0 : weight + weights(b.list.size);
    sources.push_back({row.graph.List(a), two_hop_worth_ * weight, a});
    Accumulator& gains = row.workspace.sums;
    gains.Reset(row.graph.id_limit());
    Push(sources, row.meter, gains);
    row.ForEachLinked([&](NodeId y) { gains[y] = 0; });
    for (const NodeId y : leaders_) {
      if (y != kNoNode) gains[y] = 0;
    }
    outsiders_.NoteGains(gains.touched(), gains);
  }

  size_t OwnBytes() const override { return sizeof(*this); }

  const int32_t two_hop_worth_;
  int64_t slack_ = 0;  // From the ceiling to the list's last link, as of the build.
};

// One catch-up, in the steps that the head of this file gives.
class ThreeHopRow::Update {
 public:
  Update(ThreeHopRow& row, const GraphVersion& graph, const VersionDiff& diff, CatchUpSpace& space)
      : row_(row), graph_(graph), diff_(diff), space_(space) {
    const size_t ends = diff.ends().size();
    if (space.noted.size() <= ends) {
      space.from_neighbors.resize(ends);
      space.from_leaders.resize(ends);
      space.noted.resize(ends + 1);
    }
    space.chained.resize(1);
  }

  // Returns what it cost beyond the estimate of Apply().
  WorkCost Run() {
    for (uint32_t slot = 0; slot < row_.leaders_.size(); ++slot) ChainEdgesOfLeader(slot);
    for (uint32_t neighbor = 0; neighbor < row_.neighbors_.size(); ++neighbor) {
      const VersionDiff::Entry entry = diff_.Find(row_.neighbors_[neighbor]);
      if (entry.end() != VersionDiff::kNoEnd) ChangeNeighbor(neighbor, entry.end());
      CountEndsNextTo(neighbor, entry.adjacent_ends());
    }
    const std::span<const uint32_t> noted(space_.noted.data(), noted_count_);
    for (const uint32_t end : noted) ChangeTerm(end);
    if (!noted.empty()) {
      for (uint32_t slot = 0; slot < row_.leaders_.size(); ++slot) PullChanges(slot);
    }
    for (const uint32_t end : noted) {
      space_.from_neighbors[end] = {};
      space_.from_leaders[end] = {};
    }
    return kNotedEndCost * static_cast<WorkCost>(noted.size()) + kCellCost * cells_noted_;
  }

 private:
  using ChainedEdge = CatchUpSpace::ChainedEdge;

  void Note(uint32_t end) {
    uint32_t& common = space_.from_neighbors[end].common;
    if (common == 0) space_.noted[noted_count_++] = end;
    common |= CatchUpSpace::kNoted;
  }

  void Chain(uint32_t& first, uint32_t to, int32_t sign) {
    space_.chained.push_back({first, to, sign});
    first = space_.chained.size() - 1;
  }

  template <typename Visit>
  void ForEachChained(uint32_t first, Visit&& visit) const {
    for (uint32_t i = first; i != 0; i = space_.chained[i].next) visit(space_.chained[i]);
  }

  // Step 1.
  void ChainEdgesOfLeader(uint32_t slot) {
    if (row_.leaders_[slot] == kNoNode) return;
    const uint32_t end = diff_.Find(row_.leaders_[slot]).end();
    if (end == VersionDiff::kNoEnd) return;
    row_.ranked_is_stale_ = true;  // Even with the same sum, it may have another name.
    Note(end);
    space_.from_leaders[end].slot_plus_one = slot + 1;
    for (const VersionDiff::Change& change : diff_.ChangesAt(end)) {
      Note(change.other_end);
      Chain(space_.from_neighbors[change.other_end].edges_to_leaders, slot, change.sign);
    }
  }

  // Step 2, for a neighbour that is an end.
  void ChangeNeighbor(uint32_t neighbor, uint32_t end) {
    const VersionDiff::End& a = diff_.ends()[end];
    row_.Reweigh(neighbor, a.weight);
    if (a.weight > a.old_weight && a.old_degree > 1 && !IsLeafOfRow(a)) {
      // Each of its edges but the one to x was on at most one path to any node.
      const int64_t most_paths = a.old_degree - 1 + row_.two_hop_worth_;
      row_.outsiders_.NoteGainOfAll((a.weight - a.old_weight) * most_paths);
    }
    Note(end);
    space_.from_leaders[end].is_neighbor = true;
    for (const VersionDiff::Change& change : diff_.ChangesAt(end)) {
      Note(change.other_end);
      CatchUpSpace::SeenFromLeaders& b = space_.from_leaders[change.other_end];
      Chain(b.edges_to_neighbors, neighbor, change.sign);
      if (b.slot_plus_one != 0) {
        row_.AddPaths(neighbor, b.slot_plus_one - 1, row_.two_hop_worth_ * change.sign);
      }
      ForEachChained(space_.from_neighbors[change.other_end].edges_to_leaders,
                     [&](const ChainedEdge& last) {
                       row_.AddPaths(neighbor, last.to, -change.sign * last.sign);
                     });
    }
  }

  bool IsLeafOfRow(const VersionDiff::End& a) const {
    return a.degree == 1 && graph_.HasEdge(a.node, row_.node_);
  }

  // Step 2, for every neighbour.
  void CountEndsNextTo(uint32_t neighbor, std::span<const uint32_t> ends) {
    if (ends.empty()) return;
    const int64_t weight = row_.weights_[neighbor];
    CatchUpSpace::SeenFromNeighbors* seen = space_.from_neighbors.data();
    uint32_t* next_noted = space_.noted.data() + noted_count_;
    for (const uint32_t end : ends) {
      CatchUpSpace::SeenFromNeighbors& b = seen[end];
      const uint32_t common = b.common;
      *next_noted = end;
      next_noted += common == 0;
      b.common = common + 1;
      b.common_weight += weight;
      ForEachChained(b.edges_to_leaders,
                     [&](const ChainedEdge& last) { row_.AddPaths(neighbor, last.to, last.sign); });
    }
    noted_count_ = next_noted - space_.noted.data();
  }

  // Step 3.
  void ChangeTerm(uint32_t end) {
    const VersionDiff::End& b = diff_.ends()[end];
    const CatchUpSpace::SeenFromNeighbors& seen = space_.from_neighbors[end];
    CatchUpSpace::SeenFromLeaders& notes = space_.from_leaders[end];
    const int64_t common = seen.common & ~CatchUpSpace::kNoted;
    int64_t old_common = common;
    int64_t rise = 0;  // Of t(b), but for the neighbours' changes of weight, which are drift.
    ForEachChained(notes.edges_to_neighbors, [&](const ChainedEdge& middle) {
      old_common -= middle.sign;
      // An edge that came and went must not count as a loss.
      const VersionDiff::End& a = diff_.ends()[diff_.Find(row_.neighbors_[middle.to]).end()];
      rise += middle.sign > 0 ? a.weight : -std::min(a.weight, a.old_weight);
    });
    notes.change = b.weight * common - b.old_weight * old_common;
    rise += notes.change;
    ForEachChained(seen.edges_to_leaders, [&](const ChainedEdge& last) {
      row_.sums_[last.to] += last.sign * b.old_weight * old_common;
    });
    if (b.node == row_.node_) return;  // No outsider is next to it.

    if (rise > 0) NoteGainNextTo(b, rise);
    const int64_t term =
        seen.common_weight + b.weight * (common + (notes.is_neighbor ? row_.two_hop_worth_ : 0));
    if (term == 0) return;
    for (const VersionDiff::Change& change : diff_.ChangesAt(end)) {
      if (change.sign > 0 && IsOutsider(change.other_end)) {
        row_.outsiders_.NoteGain(change.other_node, term);
      }
    }
  }

  bool IsOutsider(uint32_t end) const {
    const CatchUpSpace::SeenFromLeaders& notes = space_.from_leaders[end];
    const VersionDiff::End& y = diff_.ends()[end];
    return notes.slot_plus_one == 0 && !notes.is_neighbor && y.node != row_.node_ &&
           y.degree <= row_.shape_.max_degree;
  }

  void NoteGainNextTo(const VersionDiff::End& b, int64_t gain) {
    const double cost_as_drift = static_cast<double>(row_.build_cost()) *
                                 static_cast<double>(gain) / static_cast<double>(row_.slack_ + 1);
    if (b.degree > kThreeHopCells || kCellCost * b.degree > kCellsAgainstDrift * cost_as_drift) {
      row_.outsiders_.NoteGainOfAll(gain);
      return;
    }
    cells_noted_ += b.degree;
    // Neighbours and leaders gain far more often than outsiders do.
    const auto is_outsider = [&](NodeId y) {
      return y != row_.node_ && !std::ranges::binary_search(row_.neighbors_, y) &&
             FindInRun(row_.leaders_, y) == row_.leaders_.size() &&
             graph_.Degree(y) <= row_.shape_.max_degree;
    };
    graph_.List(b.node).ForEachRun(
        [&](std::span<const NodeId> run) { row_.outsiders_.NoteGain(run, gain, is_outsider); });
  }

  // Step 4.
  void PullChanges(uint32_t slot) {
    if (row_.leaders_[slot] == kNoNode) return;
    const CatchUpSpace::SeenFromLeaders* notes = space_.from_leaders.data();
    int64_t change = 0;
    for (const uint32_t end : diff_.Find(row_.leaders_[slot]).adjacent_ends()) {
      change += notes[end].change;
      ForEachChained(notes[end].edges_to_neighbors, [&](const ChainedEdge& middle) {
        row_.AddPaths(middle.to, slot, middle.sign);
      });
    }
    row_.sums_[slot] += change;
    row_.ranked_is_stale_ |= change != 0;
  }

  ThreeHopRow& row_;
  const GraphVersion& graph_;
  const VersionDiff& diff_;
  CatchUpSpace& space_;
  size_t noted_count_ = 0;
  WorkCost cells_noted_ = 0;
};

TrackedRow::Attempt ThreeHopRow::Apply(const Step& step) {
  if (step.gained.empty() && step.lost.empty()) return ApplyToOldNeighbors(step);
  const GraphVersion& graph = step.graph;
  WorkCost own_cost = 0;
  for (const std::vector<NodeId>* changed : {&step.gained, &step.lost}) {
    for (const NodeId a : *changed) {
      own_cost += kThreeHopCells + CostOfLeaders(graph) +
                  kCountedVisitCost * static_cast<WorkCost>(TwoHopCost(graph, a));
    }
  }
  // The bound may well not hold afterwards, so this is tried only if it is far cheaper than a
  // build.
  if (own_cost > build_cost() / kOwnEdgesPerBuild) return {Outcome::kOutdated, 0};
  const Attempt attempt = ApplyToOldNeighbors(step);
  if (attempt.outcome != Outcome::kDone) return attempt;

  const WorkLimit no_limit;
  Meter meter(no_limit);
  const RowQuery row{graph, node_, index_, meter, step.workspace};
  for (const NodeId a : step.gained) DropIfLeader(a);
  for (const NodeId a : step.gained) {
    ChangePathsVia(row, InsertNeighbor(a, Weights::Of(index_.base)(graph.Degree(a))), 1);
    NoteGainsVia(row, a);
  }
  for (const NodeId a : step.lost) {
    const size_t neighbor = NumberOfNeighbor(a);
    ChangePathsVia(row, neighbor, -1);
    EraseNeighbor(neighbor);
    if (graph.Degree(a) > shape_.max_degree) continue;
    if (const int64_t sum = PairSum(row, a); sum > 0) outsiders_.Cover(sum, graph.Name(a));
  }
  return {Outcome::kDone, attempt.cost + own_cost};
}

TrackedRow::Attempt ThreeHopRow::ApplyToOldNeighbors(const Step& step) {
  const VersionDiff& diff = step.diff;
  const auto cost_of = [&](std::span<const NodeId> nodes, WorkCost per_adjacent_end) {
    WorkCost cost = 0;
    for (const NodeId node : nodes) {
      if (node == kNoNode) continue;
      const VersionDiff::Entry entry = diff.Find(node);
      cost += per_adjacent_end * static_cast<WorkCost>(entry.adjacent_ends().size());
      if (entry.end() == VersionDiff::kNoEnd) continue;
      cost += kChangedEdgeCost * static_cast<WorkCost>(diff.ChangesAt(entry.end()).size());
    }
    return cost;
  };
  const WorkCost of_looking =
      kCatchUpStartCost +
      kDiffEntryCost * static_cast<WorkCost>(neighbors_.size() + leaders_.size());
  const WorkCost of_neighbors = cost_of(neighbors_, kEndNextToNeighborCost);
  // Every path that changes has an end at a neighbour or next to one.
  if (of_neighbors == 0) return {Outcome::kDone, of_looking};
  const WorkCost cost = of_looking + of_neighbors + cost_of(leaders_, kEndNextToLeaderCost);
  if (cost > step.allowance) return {Outcome::kTooCostly, of_looking};
  return {Outcome::kDone, cost + Update(*this, step.graph, diff, step.workspace.catch_up).Run()};
}

}  // namespace

std::unique_ptr<TrackedRow> NewThreeHopRow(const RowQuery& row, TrackedRow::Shape shape) {
  return std::make_unique<ThreeHopRow>(row, shape);
}

}  // namespace linkcast
