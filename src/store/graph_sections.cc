// A snapshot holds the nodes that have an edge or a follow, or take part in an exclusion. A node's
// "number" is its place among them, as a u32. A "list" is a u32 count and that many numbers.
//
// The section "graph":
//
//   version      u64
//   nodes        a u32 count, then each id as a string
//   and for each node:
//   contacts     a list of the nodes that it follows or is followed by, or under `undirected` of
//                its neighbours. Each pair is in the lists of both its ends
//   directions   absent under `undirected`. Two bits for each contact, sixteen to a u32, lowest
//                first: 1 if the node follows it, 2 if it follows the node, 3 for both
//
// The section "exclusions" has, for each node that has any, in rising order:
//
//   node         its number
//   flags        u8: 1 if it is hidden, plus 2 if it is among the next idle nodes to be forgotten
//   three lists  whom it blocks, has dismissed and has unfollowed, the last two oldest first
#include "store/graph_sections.h"

#include <algorithm>
#include <array>
#include <limits>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "base/random.h"
#include "store/node_set.h"

namespace linkcast {
namespace {

// In stored order. A block is stored only at the node that made it.
constexpr std::array kStoredExclusions = {Exclusion::kBlocks, Exclusion::kDismissed,
                                          Exclusion::kUnfollowed};
constexpr uint8_t kHiddenFlag = 1;
constexpr uint8_t kLongIdleFlag = 2;

// Checks that lists of contacts agree at both ends, in one pass and a bit of memory a node.
class ListChecker {
 public:
  explicit ListChecker(uint32_t node_count) : node_count_(node_count), seen_(node_count) {}

  // False for a loop, a repeat, a node that does not exist or a contact without a direction.
  bool Add(NodeId node, std::span<const NodeId> list, std::span<const Direction> directions) {
    bool impossible = false;
    uint64_t balance = 0;
    for (size_t i = 0; i < list.size(); ++i) {
      const NodeId other = list[i];
      if (other >= node_count_ || other == node) return false;
      const Direction direction = directions.empty() ? Direction::kBoth : directions[i];
      impossible |= seen_.Contains(other) | (direction == Direction::kNone);
      seen_.Add(other);
      // Each pair has a weight, which its lower end adds and its higher end takes away, times the
      // direction as the lower end sees it.
      const uint64_t weight = Mix(uint64_t{std::min(node, other)} << 32 | std::max(node, other));
      balance += weight * kFactors[node < other][static_cast<size_t>(direction)];
    }
    seen_.ClearAround(list);
    balance_ += balance;
    return !impossible;
  }

  bool ends_agree() const { return balance_ == 0; }

 private:
  // By whether the node is the lower end, and then by Direction.
  static constexpr int64_t kFactors[2][4] = {{0, -2, -1, -3}, {0, 1, 2, 3}};

  uint32_t node_count_;
  NodeSet seen_;
  uint64_t balance_ = 0;
};

void WriteContacts(const SavedGraph& saved, CheckedWriter& out) {
  const GraphVersion& graph = *saved.version;
  std::vector<NodeId> numbers;
  std::vector<uint32_t> direction_words;
  for (NodeId node = 0; node < graph.id_limit() && out.status().ok(); ++node) {
    if (!saved.Holds(node)) continue;
    const NeighborList& contacts = graph.Contacts(node);
    numbers.clear();
    if (graph.is_directed()) {
      direction_words.assign(DirectionWords(contacts.size), 0);
      contacts.ForEachDirected([&](NodeId other, Direction direction) {
        direction_words[numbers.size() / kDirectionsPerWord] |= InWord(direction, numbers.size());
        numbers.push_back(saved.numbers[other]);
      });
    } else {
      contacts.ForEach([&](NodeId other) { numbers.push_back(saved.numbers[other]); });
    }
    out.Put(contacts.size);
    out.PutArray(numbers);
    out.PutArray(direction_words);
  }
}

absl::Status ReadContacts(CheckedReader& in, Graph& graph) {
  const bool directed = graph.edge_mode() != EdgeMode::kUndirected;
  ListChecker checker(graph.id_limit());
  std::vector<NodeId> list;
  std::vector<uint32_t> direction_words;
  std::vector<Direction> directions;
  for (NodeId node = 0; node < graph.id_limit(); ++node) {
    in.TakeArray(in.Take<uint32_t>(), list);
    if (directed) in.TakeArray(DirectionWords(list.size()), direction_words);
    RETURN_IF_ERROR(in.status());
    directions.resize(directed ? list.size() : 0);
    for (size_t i = 0; i < directions.size(); ++i) {
      directions[i] = DirectionIn(direction_words[i / kDirectionsPerWord], i);
    }
    if (!checker.Add(node, list, directions)) {
      return absl::DataLossError("a list of neighbours is impossible");
    }
    graph.RestoreContacts(node, list, directions);
  }
  if (!checker.ends_agree()) return absl::DataLossError("an edge has only one end");
  return absl::OkStatus();
}

}  // namespace

SavedGraph NumberNodes(GraphPtr graph) {
  std::vector<NodeId> numbers(graph->id_limit(), SavedGraph::kLeftOut);
  for (NodeId node = 0, next = 0; node < graph->id_limit(); ++node) {
    if (graph->IsKnown(node)) numbers[node] = next++;
  }
  return {std::move(graph), std::move(numbers)};
}

void WriteGraph(const SavedGraph& saved, CheckedWriter& out) {
  const GraphVersion& graph = *saved.version;
  out.Put(graph.version());
  out.Put(static_cast<uint32_t>(saved.numbers.size() -
                                std::ranges::count(saved.numbers, SavedGraph::kLeftOut)));
  for (NodeId node = 0; node < graph.id_limit() && out.status().ok(); ++node) {
    if (saved.Holds(node)) out.PutString(graph.Name(node));
  }
  WriteContacts(saved, out);
}

absl::StatusOr<uint64_t> ReadGraph(CheckedReader& in, Graph& graph) {
  const auto version = in.Take<uint64_t>();
  const auto node_count = in.Take<uint32_t>();
  if (version > std::numeric_limits<int64_t>::max()) {
    return absl::DataLossError("its graph version is impossible");
  }
  for (NodeId node = 0; node < node_count; ++node) {
    const std::string_view name = in.TakeString();
    RETURN_IF_ERROR(in.status());
    if (name.empty() || graph.Intern(name) != node) {
      return absl::DataLossError("a name is empty or repeated");
    }
  }
  RETURN_IF_ERROR(ReadContacts(in, graph));
  return version;
}

void WriteExclusions(const SavedGraph& saved, CheckedWriter& out) {
  const GraphVersion& graph = *saved.version;
  std::array<std::vector<NodeId>, kExclusionCount> by_reason;
  for (NodeId node = 0; node < graph.id_limit() && out.status().ok(); ++node) {
    const uint8_t flags =
        (graph.IsHidden(node) ? kHiddenFlag : 0) | (graph.IsLongIdle(node) ? kLongIdleFlag : 0);
    bool has_any = flags != 0;
    graph.ForEachExcluded(node, [&](NodeId other, Exclusion why) {
      if (why == Exclusion::kBlockedBy) return;
      by_reason[static_cast<size_t>(why)].push_back(saved.numbers[other]);
      has_any = true;
    });
    if (!has_any) continue;
    out.Put(saved.numbers[node]);
    out.Put(flags);
    for (const Exclusion why : kStoredExclusions) {
      std::vector<NodeId>& others = by_reason[static_cast<size_t>(why)];
      out.Put(static_cast<uint32_t>(others.size()));
      out.PutArray(others);
      others.clear();
    }
  }
}

absl::Status ReadExclusions(CheckedReader& in, Graph& graph) {
  const auto impossible = [] { return absl::DataLossError("an exclusion is impossible"); };
  std::vector<NodeId> others;
  for (NodeId least = 0; in.left() > 0;) {
    const auto node = in.Take<NodeId>();
    const auto flags = in.Take<uint8_t>();
    if (node < least || node >= graph.id_limit() || flags > (kHiddenFlag | kLongIdleFlag)) {
      return impossible();
    }
    least = node + 1;
    graph.RestoreMark(node, (flags & kHiddenFlag) != 0, (flags & kLongIdleFlag) != 0);
    for (const Exclusion why : kStoredExclusions) {
      in.TakeArray(in.Take<uint32_t>(), others);
      for (const NodeId other : others) {
        if (other >= graph.id_limit() || !graph.RestoreExclusion(node, other, why)) {
          return impossible();
        }
      }
    }
  }
  return in.status();
}

}  // namespace linkcast
