#include "support/follow_model.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace linkcast {
namespace {

std::string Fact(std::string_view a, std::string_view verb, std::string_view b = {}) {
  return fmt::format("{} {} {}", a, verb, b);
}

void Remember(std::deque<std::string>& list, const std::string& other, size_t limit) {
  if (std::ranges::count(list, other) > 0) return;
  if (list.size() == limit) list.pop_front();
  list.push_back(other);
}

// Adds what the graph says of one node, and returns whether its accessors agree on that.
bool AddFactsOf(const GraphVersion& graph, NodeId node, Facts& facts) {
  constexpr std::array<std::string_view, kExclusionCount> kVerbs = {"blocks", "is blocked by",
                                                                    "dismissed", "unfollowed"};
  const std::string_view name = graph.Name(node);
  bool agree =
      graph.FindAny(name) == node && graph.Find(name).has_value() == (graph.Degree(node) > 0);
  FollowCounts counts;
  facts.insert(Fact(name, "is known"));
  if (graph.IsHidden(node)) facts.insert(Fact(name, "is hidden"));
  graph.ForEachNeighbor(
      node, [&](NodeId other) { facts.insert(Fact(name, "is linked to", graph.Name(other))); });
  graph.ForEachContact(node, graph.ContactCount(node), [&](NodeId other, Direction direction) {
    if (HasOut(direction)) facts.insert(Fact(name, "follows", graph.Name(other)));
    if (HasIn(direction)) facts.insert(Fact(name, "is followed by", graph.Name(other)));
    counts.following += HasOut(direction);
    counts.followers += HasIn(direction);
    agree &= graph.Follows(node, other) == HasOut(direction);
  });
  std::array<int, kExclusionCount> places{};
  graph.ForEachExcluded(node, [&](NodeId other, Exclusion why) {
    const auto reason = static_cast<size_t>(why);
    const bool is_ordered = why == Exclusion::kDismissed || why == Exclusion::kUnfollowed;
    facts.insert(Fact(name, kVerbs[reason], graph.Name(other)) +
                 (is_ordered ? fmt::format(" #{}", places[reason]++) : ""));
    agree &= graph.IsExcluded(node, other);
  });
  return agree && counts.following == graph.FollowingCount(node) &&
         counts.followers == graph.FollowerCount(node);
}

std::string RandomKey(Random& random, const EventMix& mix, const std::string& source) {
  const char digit = "234567ab"[random.Below(8)];
  switch (random.Below(8)) {
    case 0:
      return fmt::format("k{}", digit);
    case 1:
      return fmt::format("0{}", random.Below(4));
    case 2:
      return fmt::format("922337203685477580{}", 6 + random.Below(4));
    case 3:
      return fmt::format("{}/3lzzzzzzzzzz{}", NodeName(mix.first_node), digit);
    case 4:
      return fmt::format("{}/{}lzzzzzzzzzzz", source, digit);
    default:
      return std::to_string(random.Below(16));
  }
}

}  // namespace

Facts FactsOf(const GraphVersion& graph) {
  Facts facts;
  size_t nodes = 0;
  size_t edge_ends = 0;
  size_t follows = 0;
  for (NodeId node = 0; node < graph.id_limit(); ++node) {
    if (!graph.IsKnown(node)) continue;
    if (!AddFactsOf(graph, node, facts)) facts.insert(Fact(graph.Name(node), "is inconsistent"));
    nodes += graph.Degree(node) > 0;
    edge_ends += graph.Degree(node);
    follows += graph.FollowingCount(node);
  }
  if (nodes != graph.node_count() || edge_ends != 2 * graph.edge_count() ||
      follows != graph.follow_count()) {
    facts.insert("a count is wrong");
  }
  return facts;
}

void FollowModel::Apply(const Event& event) {
  const std::string source(event.source);
  switch (event.op) {
    case Op::kAdd:
    case Op::kRemove:
      return ApplyToFollows(event);
    case Op::kBlock:
    case Op::kUnblock:
      return ApplyToRows(blocks_, event, false);
    case Op::kHideNode:
    case Op::kShowNode:
      return ApplyToRows(hidden_, event, false);
    case Op::kRemoveNode:
      return RemoveNode(source);
    case Op::kClear:
      return follows_.clear();
    case Op::kDismiss:
      if (event.source == event.target) return;
      return Remember(dismissed_[source], std::string(event.target), bounds_.dismissals);
    case Op::kClearBlocks:
      std::erase_if(blocks_, [&](const Row& row) { return row.key.starts_with(source); });
  }
}

Facts FollowModel::facts() const {
  Facts facts;
  const auto add = [&](const Pair& pair, std::string_view verb, const std::string& suffix = "") {
    facts.insert({Fact(pair.first, verb, pair.second) + suffix, Fact(pair.first, "is known")});
    if (!pair.second.empty()) facts.insert(Fact(pair.second, "is known"));
  };
  const std::set<Pair> follows = Follows();
  for (const auto& [u, v] : follows) {
    add({u, v}, "follows");
    add({v, u}, "is followed by");
    if (mode_ == EdgeMode::kMutual && !follows.contains({v, u})) continue;
    add({u, v}, "is linked to");
    add({v, u}, "is linked to");
  }
  for (const Row& row : blocks_) {
    add(row.pair, "blocks");
    add({row.pair.second, row.pair.first}, "is blocked by");
  }
  for (const Row& row : hidden_) add(row.pair, "is hidden");
  const auto add_recent = [&](const Recent& recent, std::string_view verb) {
    for (const auto& [node, list] : recent) {
      for (size_t i = 0; i < list.size(); ++i) add({node, list[i]}, verb, fmt::format(" #{}", i));
    }
  };
  add_recent(dismissed_, "dismissed");
  add_recent(unfollowed_, "unfollowed");
  return facts;
}

size_t FollowModel::keyed_count() const {
  size_t count = 0;
  for (const auto* rows : {&follows_, &blocks_, &hidden_}) {
    count += std::ranges::count_if(*rows, [](const Row& row) { return !row.key.empty(); });
  }
  return count;
}

void FollowModel::ApplyToFollows(const Event& event) {
  const std::set<Pair> before = Follows();
  ApplyToRows(follows_, event, mode_ == EdgeMode::kUndirected);
  const std::set<Pair> after = Follows();
  const auto forget_followed = [&] {
    for (const auto& [u, v] : after) std::erase(unfollowed_[u], v);
  };
  // When a record moves, the order decides whether a full list loses its oldest.
  if (mode_ != EdgeMode::kMutual) forget_followed();
  for (const auto& [u, v] : before) {
    if (!after.contains({u, v})) Remember(unfollowed_[u], v, bounds_.unfollows);
  }
  forget_followed();
}

void FollowModel::RemoveNode(const std::string& node) {
  for (auto* rows : {&follows_, &blocks_, &hidden_}) {
    std::erase_if(*rows,
                  [&](auto& row) { return row.pair.first == node || row.pair.second == node; });
  }
  for (Recent* recent : {&dismissed_, &unfollowed_}) {
    recent->erase(node);
    for (auto& entry : *recent) std::erase(entry.second, node);
  }
}

std::set<FollowModel::Pair> FollowModel::Follows() const {
  std::set<Pair> follows;
  for (const Row& row : follows_) {
    follows.insert(row.pair);
    if (mode_ == EdgeMode::kUndirected) follows.emplace(row.pair.second, row.pair.first);
  }
  return follows;
}

void FollowModel::ApplyToRows(std::vector<Row>& rows, const Event& event, bool both_ways) {
  const Pair pair(event.source, event.target);
  const auto same_key = [&](const Row& row) { return !event.key.empty() && row.key == event.key; };
  const auto same_pair = [&](const Row& row) {
    return row.pair == pair || (both_ways && row.pair == Pair(pair.second, pair.first));
  };
  const auto stand_in = [&](const Row& row) { return same_pair(row) && row.key.empty(); };
  if (RemovesRecord(event.op) && event.key.empty()) {
    std::erase_if(rows, same_pair);
  } else if (RemovesRecord(event.op)) {
    if (std::erase_if(rows, same_key) == 0) std::erase_if(rows, stand_in);
  } else if (!event.key.empty() || std::ranges::none_of(rows, same_pair)) {
    std::erase_if(rows, same_key);
    std::erase_if(rows, stand_in);
    if (event.source != event.target) rows.push_back({pair, std::string(event.key)});
  }
}

std::string NodeName(size_t number) {
  return fmt::format("{}{}", number % 3 == 0 ? "a-name-that-is-long-" : "", number);
}

void AddRandomEvent(Random& random, const EventMix& mix, EventBatch& batch) {
  // Each op with its weight.
  constexpr std::pair<Op, uint64_t> kOps[] = {
      {Op::kAdd, 140},     {Op::kRemove, 55},    {Op::kRemoveNode, 4}, {Op::kClear, 1},
      {Op::kBlock, 20},    {Op::kUnblock, 20},   {Op::kDismiss, 20},   {Op::kHideNode, 8},
      {Op::kShowNode, 11}, {Op::kClearBlocks, 1}};
  constexpr uint64_t kAllWeights = 280;
  const auto* choice = kOps;
  for (uint64_t draw = random.Below(kAllWeights); draw >= choice->second; ++choice) {
    draw -= choice->second;
  }

  const Op op = choice->first;
  std::string source = NodeName(mix.first_node + random.Below(mix.nodes));
  std::string target = IsAboutPair(op) ? NodeName(mix.first_node + random.Below(mix.nodes)) : "";
  const bool keyed = !HasScope(op) && random.Unit() < mix.keyed_share;
  const std::string key = keyed ? RandomKey(random, mix, source) : "";
  if (op == Op::kClear || (keyed && RemovesRecord(op) && random.Below(2) == 0))
    source = target = "";
  if (op == Op::kClearBlocks) source = "1";
  batch.Add({.op = op, .source = source, .target = target, .key = key});
}

}  // namespace linkcast
