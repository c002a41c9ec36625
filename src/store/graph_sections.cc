#include "store/graph_sections.h"

#include <algorithm>
#include <cstring>
#include <limits>
#include <span>
#include <string_view>

#include "base/random.h"

namespace linkcast {
namespace {

// Checks that lists make a simple undirected graph, in one pass and a bit of memory a node.
class ListChecker {
 public:
  explicit ListChecker(uint32_t node_count) : node_count_(node_count), seen_(node_count / 64 + 1) {}

  // False for a loop, a repeat or a node that does not exist.
  bool Add(NodeId node, std::span<const NodeId> list) {
    uint64_t repeats = 0;
    uint64_t balance = 0;
    for (const NodeId other : list) {
      if (other >= node_count_ || other == node) return false;
      const uint64_t bit = uint64_t{1} << (other % 64);
      repeats |= seen_[other / 64] & bit;
      seen_[other / 64] |= bit;
      balance ^= Mix(uint64_t{std::min(node, other)} << 32 | std::max(node, other));
    }
    for (const NodeId other : list) seen_[other / 64] = 0;
    balance_ ^= balance;
    return repeats == 0;
  }

  // An edge that both its ends list cancels out of the balance.
  bool symmetric() const { return balance_ == 0; }

 private:
  uint32_t node_count_;
  std::vector<uint64_t> seen_;
  uint64_t balance_ = 0;
};

}  // namespace

SavedGraph NumberNodes(GraphPtr graph) {
  std::vector<NodeId> numbers(graph->id_limit(), SavedGraph::kLeftOut);
  for (NodeId node = 0, next = 0; node < graph->id_limit(); ++node) {
    if (graph->Degree(node) > 0) numbers[node] = next++;
  }
  return {std::move(graph), std::move(numbers)};
}

void WriteGraph(const SavedGraph& saved, CheckedWriter& out) {
  const GraphVersion& graph = *saved.version;
  out.Put(graph.version());
  out.Put(static_cast<uint32_t>(graph.node_count()));
  for (NodeId node = 0; node < graph.id_limit() && out.status().ok(); ++node) {
    if (saved.Holds(node)) out.PutString(graph.Name(node));
  }
  std::vector<NodeId> list;
  for (NodeId node = 0; node < graph.id_limit() && out.status().ok(); ++node) {
    if (!saved.Holds(node)) continue;
    list.assign(1, graph.Degree(node));
    graph.ForEachNeighbor(node, [&](NodeId neighbor) { list.push_back(saved.numbers[neighbor]); });
    out.PutBytes({reinterpret_cast<const char*>(list.data()), list.size() * sizeof(NodeId)});
  }
}

absl::Status ReadGraph(CheckedReader& in, Graph& graph) {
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
  ListChecker checker(node_count);
  std::vector<NodeId> list;
  for (NodeId node = 0; node < node_count; ++node) {
    const auto degree = in.Take<uint32_t>();
    const std::string_view bytes = in.TakeBytes(size_t{degree} * sizeof(NodeId));
    RETURN_IF_ERROR(in.status());
    if (degree == 0) return absl::DataLossError("a node has no edge");
    list.resize(degree);
    std::memcpy(list.data(), bytes.data(), bytes.size());
    if (!checker.Add(node, list)) return absl::DataLossError("a list of neighbours is impossible");
    graph.RestoreNeighbors(node, list);
  }
  if (!checker.symmetric()) return absl::DataLossError("an edge has only one end");
  graph.FinishRestore(version);
  return absl::OkStatus();
}

absl::Status WriteRecords(const Ledger::Snapshot& records, const SavedGraph& saved,
                          CheckedWriter& out) {
  RETURN_IF_ERROR(records.Serialize(*saved.version, [&](std::string_view chunk) {
    if (!chunk.empty()) out.PutString(chunk);
    return out.status();
  }));
  out.PutString("");
  return out.status();
}

absl::Status ReadRecords(CheckedReader& in, Ledger& ledger) {
  for (std::string_view chunk; !(chunk = in.TakeString()).empty();) {
    RETURN_IF_ERROR(ledger.Restore(chunk));
  }
  return in.status();
}

}  // namespace linkcast
