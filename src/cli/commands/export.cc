#include <algorithm>

#include "base/json_line.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/graph_source.h"
#include "cli/output.h"
#include "decode/times.h"
#include "files/layout.h"

namespace linkcast::cli {
namespace {

constexpr char kExportExamples[] =
    R"(Writes each edge once, sorted by id, so equal graphs give equal bytes. The output always reads
back to the same graph: if an id would not survive in a line of "U V", it is all written as JSON.

Examples:
  linkcast export --graph linkcast-data > edges.txt
  linkcast export --server 127.0.0.1:50051 --json > edges.jsonl
)";

constexpr size_t kLinesThatDecideLayout = 1000;
constexpr size_t kEdgesPerWrite = 4096;

enum class Style { kPlain, kSigned, kJson };  // "U V", "+ U V" and {"source":...}.

// Whether no reader can take `id` for a delimiter, a quote, a comment, a sign or another format.
bool IsPlainId(std::string_view id) {
  const auto is_word = [](char c) {
    return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
  };
  return is_word(id.front()) && std::ranges::all_of(id, [&](char c) {
           return is_word(c) || std::string_view(".:@/-").find(c) != std::string_view::npos;
         });
}

// Calls visit(source, target) for each edge, in the order of `nodes`, while it returns true.
template <typename Visit>
void ForEachSortedEdge(const GraphVersion& graph, const std::vector<NodeId>& nodes, Visit visit) {
  std::vector<uint32_t> rank(graph.id_limit());
  for (uint32_t i = 0; i < nodes.size(); ++i) rank[nodes[i]] = i;
  std::vector<uint32_t> later;
  for (const NodeId node : nodes) {
    later.clear();
    graph.ForEachNeighbor(node, [&](NodeId neighbor) {
      if (rank[neighbor] > rank[node]) later.push_back(rank[neighbor]);
    });
    std::ranges::sort(later);
    for (const uint32_t place : later) {
      if (!visit(graph.Name(node), graph.Name(nodes[place]))) return;
    }
  }
}

// Whether a reader would take one of the "U V" lines for a header, 7.0 for 7, NA for no id, or
// hide_node for an op.
bool WouldBeMisread(const GraphVersion& graph, const std::vector<NodeId>& nodes) {
  const auto has_meaning = [&](NodeId node) {
    return IsMissing(graph.Name(node)) || ParseVerb(graph.Name(node));
  };
  if (std::ranges::any_of(nodes, has_meaning)) return true;
  const std::optional<NodeId> source = graph.Find("source");
  const std::optional<NodeId> target = graph.Find("target");
  if (source && target && graph.HasEdge(*source, *target)) return true;
  std::vector<std::string> lines;
  ForEachSortedEdge(graph, nodes, [&](std::string_view u, std::string_view v) {
    lines.push_back(fmt::format("{} {}", u, v));
    return lines.size() < kLinesThatDecideLayout;
  });
  WarningList warnings;
  const auto layout =
      InferLayout(std::vector<std::string_view>(lines.begin(), lines.end()), {}, warnings);
  return !layout.ok() || layout->skip_lines > 0 || layout->columns.float_ids ||
         !warnings.Texts().empty();
}

Style ChooseStyle(const GraphVersion& graph, const std::vector<NodeId>& nodes) {
  for (const NodeId node : nodes) {
    if (IsPlainId(graph.Name(node))) continue;
    Note(fmt::format("writing JSON, because of ids such as {}", Quoted(graph.Name(node))));
    return Style::kJson;
  }
  return WouldBeMisread(graph, nodes) ? Style::kSigned : Style::kPlain;
}

absl::Status WriteEdges(const GraphVersion& graph, const std::vector<NodeId>& nodes, Style style) {
  ProgressLine progress("Writing", "edges", graph.edge_count());
  absl::Status status;
  std::string text;
  uint64_t count = 0;
  ForEachSortedEdge(graph, nodes, [&](std::string_view source, std::string_view target) {
    if (style == Style::kJson) {
      text += JsonLine().Field("source", source).Field("target", target).Finish();
    } else {
      if (style == Style::kSigned) text += "+ ";
      text.append(source).append(1, ' ').append(target).append(1, '\n');
    }
    ++count;
    if (count % kEdgesPerWrite != 0 && count != graph.edge_count()) return true;
    status = Print(text);
    text.clear();
    progress.Set(count, graph.edge_count());
    return status.ok();
  });
  return status;
}

class ExportCommand : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Add("--json", &json_, "A line of JSON for each edge");
    where_.Declare(flags);
    flags.Footer(kExportExamples);
  }

  absl::Status Run(const Flags& flags) override {
    RETURN_IF_ERROR(where_.Check(flags));
    ASSIGN_OR_RETURN(const GraphPtr graph, Open());
    const std::vector<NodeId> nodes = NodesInNameOrder(*graph);
    return WriteEdges(*graph, nodes, json_ ? Style::kJson : ChooseStyle(*graph, nodes));
  }

 private:
  absl::StatusOr<GraphPtr> Open() const {
    if (!where_.remote()) {
      ASSIGN_OR_RETURN(const LoadedGraph loaded, OpenGraph(where_.graph, where_.input));
      return loaded.graph;
    }
    ASSIGN_OR_RETURN(Client client, Client::Connect(where_.connection));
    ASSIGN_OR_RETURN(const GraphCopy copy, CopyGraph(client));
    return copy.graph;
  }

  bool json_ = false;
  WhereFlags where_;
};

}  // namespace

std::unique_ptr<Command> MakeExportCommand() { return std::make_unique<ExportCommand>(); }

}  // namespace linkcast::cli
