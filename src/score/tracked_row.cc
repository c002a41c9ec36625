#include "score/tracked_row.h"

#include <algorithm>
#include <cassert>

#include "score/index_table.h"
#include "score/top_k.h"
#include "score/weights.h"

namespace linkcast {
namespace {

// A search's costs besides its edge visits.
constexpr WorkCost kSearchStartCost = 800;
constexpr WorkCost kSearchNeighborCost = 20;
constexpr WorkCost kSearchTermCost = 6;
// A search for a list costs about this share of one for its leaders.
constexpr double kListShareOfSearch = 0.75;

// Each change at the row's own node moves all of its paths in memory.
constexpr size_t kMostOwnChanges = 64;
constexpr size_t kLeastSpareLeaders = 14;
constexpr size_t kAllocationOverhead = 16;

}  // namespace

WorkCost SearchCost(const RowQuery& row) {
  const size_t terms = row.index.form == Form::kPlain ? 0 : row.workspace.terms.touched().size();
  return kSearchStartCost + kSearchNeighborCost * row.graph.Degree(row.node) +
         static_cast<WorkCost>(row.meter.spent() + kSearchTermCost * terms);
}

size_t TrackedRow::Shape::leaders() const {
  return std::max(least_leaders, links + std::max(links, kLeastSpareLeaders));
}

TrackedRow::TrackedRow(const RowQuery& row, Shape shape)
    : node_(row.node),
      index_(row.index),
      shape_(shape),
      neighbors_(row.graph.Neighbors(row.node)),
      scale_(DefinitionOf(row.index.base).scale),
      version_(row.graph.version()) {
  std::ranges::sort(neighbors_);
  const Weights& weights = Weights::Of(index_.base);
  weights_.reserve(neighbors_.size());
  for (const NodeId a : neighbors_) weights_.push_back(weights(row.graph.Degree(a)));
}

std::unique_ptr<TrackedRow> TrackedRow::Build(const RowQuery& row, Shape shape) {
  const size_t slots = shape.leaders();
  assert(IsWeighted(row.index.base) && shape.links > 0 && slots <= kMostLeaders);
  const std::vector<Link> found =
      ComputeTopK(row, {.k = slots + 1, .filter = {.max_degree = shape.max_degree}});
  if (row.meter.cancelled() || !row.meter.exact()) return nullptr;
  const WorkCost search_cost = SearchCost(row);

  std::unique_ptr<TrackedRow> built =
      row.index.form == Form::kPlain ? NewPlainRow(row, shape) : NewThreeHopRow(row, shape);
  built->leaders_.assign(slots, kNoNode);
  built->sums_.assign(slots, 0);
  built->paths_.assign(slots * built->neighbors_.size(), 0);
  built->ranked_.resize(slots);
  for (uint32_t slot = 0; slot < slots; ++slot) {
    if (slot < found.size()) built->leaders_[slot] = found[slot].node;
    built->ranked_[slot].slot = slot;
  }
  built->search_cost_ = static_cast<WorkCost>(kListShareOfSearch * search_cost);
  built->build_cost_ = search_cost + built->Complete(row, found);
  return row.meter.cancelled() ? nullptr : std::move(built);
}

TrackedRow::Attempt TrackedRow::CatchUp(const GraphVersion& graph, const VersionDiff& diff,
                                        WorkCost allowance, Workspace& workspace) {
  assert(graph.version() >= version_);
  if (HasNewOutsider(diff)) return {Outcome::kOutdated, 0};
  Step step{graph, diff, allowance, workspace};
  if (const uint32_t own = diff.Find(node_).end(); own != VersionDiff::kNoEnd) {
    if (diff.ChangesAt(own).size() > kMostOwnChanges) return {Outcome::kOutdated, 0};
    for (const VersionDiff::Change& change : diff.ChangesAt(own)) {
      const NodeId other = change.other_node;
      const bool linked = graph.HasEdge(node_, other);
      if (linked == std::ranges::binary_search(neighbors_, other)) continue;
      std::vector<NodeId>& changed = linked ? step.gained : step.lost;
      if (std::ranges::find(changed, other) == changed.end()) changed.push_back(other);
    }
  }
  const Attempt attempt = Apply(step);
  if (attempt.outcome == Outcome::kDone) version_ = graph.version();
  return attempt;
}

// The bound says nothing of a node that has come back within the limit on degrees.
bool TrackedRow::HasNewOutsider(const VersionDiff& diff) const {
  const uint32_t limit = shape_.max_degree;
  return limit != Filter::kAnyDegree && std::ranges::any_of(diff.ends(), [&](const auto& end) {
           return end.old_degree > limit && end.degree <= limit;
         });
}

std::optional<std::vector<Link>> TrackedRow::TopK(const GraphVersion& graph,
                                                  const TopKQuery& query) {
  const Filter& filter = query.filter;
  assert(graph.version() == version_);
  assert(query.k > 0 && !filter.candidates && filter.max_degree == shape_.max_degree);
  if (ranked_is_stale_) Rank(graph);

  const FilterCheck check(graph, filter);
  std::vector<Link> links;
  links.reserve(std::min(query.k, ranked_.size()));
  for (const Ranked& leader : ranked_) {
    if (links.size() == query.k || leader.score == 0 || leader.score < filter.min_score) break;
    if (check.Passes(leader.node)) links.push_back({leader.node, leader.score});
  }

  const double rival = static_cast<double>(MostOfOutsiders()) / scale_;
  if (rival == 0 || rival < filter.min_score) return links;
  if (links.size() < query.k || rival > links.back().score) return std::nullopt;
  if (rival == links.back().score && OutsiderMayWinTieWith(graph.Name(links.back().node))) {
    return std::nullopt;
  }
  return links;
}

// An insertion sort, since the order seldom changes much.
void TrackedRow::Rank(const GraphVersion& graph) {
  for (size_t i = 0; i < ranked_.size(); ++i) {
    const uint32_t slot = ranked_[i].slot;
    const Ranked leader{static_cast<double>(sums_[slot]) / scale_, leaders_[slot], slot};
    const auto passes = [&](const Ranked& other) {
      if (leader.score != other.score) return leader.score > other.score;
      return leader.score > 0 && graph.NameLess(leader.node, other.node);
    };
    size_t place = i;
    for (; place > 0 && passes(ranked_[place - 1]); --place) ranked_[place] = ranked_[place - 1];
    ranked_[place] = leader;
  }
  ranked_is_stale_ = false;
}

int64_t TrackedRow::SlackAbove(int64_t ceiling) const {
  return std::max<int64_t>(sums_[shape_.links - 1] - ceiling, 0);
}

size_t TrackedRow::NumberOfNeighbor(NodeId node) const {
  return std::ranges::lower_bound(neighbors_, node) - neighbors_.begin();
}

size_t TrackedRow::InsertNeighbor(NodeId node, int64_t weight) {
  const size_t neighbor = NumberOfNeighbor(node);
  const size_t slots = leaders_.size();
  if (paths_.size() == paths_.capacity()) {
    constexpr size_t kNeighborsPerSpare = 8;  // Doubling would waste too much.
    paths_.reserve(slots * (neighbors_.size() + neighbors_.size() / kNeighborsPerSpare + 1));
  }
  neighbors_.insert(neighbors_.begin() + neighbor, node);
  weights_.insert(weights_.begin() + neighbor, weight);
  paths_.insert(paths_.begin() + neighbor * slots, slots, 0);
  return neighbor;
}

void TrackedRow::EraseNeighbor(size_t neighbor) {
  Reweigh(neighbor, 0);
  const auto paths = paths_.begin() + neighbor * leaders_.size();
  paths_.erase(paths, paths + leaders_.size());
  neighbors_.erase(neighbors_.begin() + neighbor);
  weights_.erase(weights_.begin() + neighbor);
}

void TrackedRow::DropIfLeader(NodeId node) {
  const size_t slot = FindInRun(leaders_, node);
  if (slot == leaders_.size()) return;
  for (size_t neighbor = 0; neighbor < neighbors_.size(); ++neighbor) PathsVia(neighbor)[slot] = 0;
  leaders_[slot] = kNoNode;
  sums_[slot] = 0;
  ranked_is_stale_ = true;
}

void TrackedRow::Reweigh(size_t neighbor, int64_t weight) {
  const int64_t change = weight - std::exchange(weights_[neighbor], weight);
  if (change == 0) return;
  const std::span<const uint32_t> paths = PathsVia(neighbor);
  uint32_t any = 0;
  for (size_t slot = 0; slot < paths.size(); ++slot) {
    sums_[slot] += change * paths[slot];
    any |= paths[slot];
  }
  ranked_is_stale_ |= any != 0;
}

size_t TrackedRow::MemoryBytes() const {
  const auto bytes = [](const auto& items) {
    return items.capacity() * sizeof(items[0]) + kAllocationOverhead;
  };
  return OwnBytes() + bytes(neighbors_) + bytes(weights_) + bytes(leaders_) + bytes(sums_) +
         bytes(paths_) + bytes(ranked_) + outsiders_.MemoryBytes() + 2 * kAllocationOverhead;
}

}  // namespace linkcast
