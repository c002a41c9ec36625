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
  linkcast export --server 127.0.0.1:50051 --follows > follows.txt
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

// What is written: the edges or the follows.
struct Listing {
  const GraphVersion& graph;
  bool follows;
  std::vector<NodeId> nodes;  // Their ends, in order.

  size_t size() const { return follows ? graph.follow_count() : graph.edge_count(); }
};

// Calls visit(source, target) for each pair, in the order of the nodes, while it returns true.
template <typename Visit>
void ForEachSortedPair(const Listing& listing, Visit visit) {
  const GraphVersion& graph = listing.graph;
  const std::vector<NodeId>& nodes = listing.nodes;
  std::vector<uint32_t> rank(graph.id_limit());
  for (uint32_t i = 0; i < nodes.size(); ++i) rank[nodes[i]] = i;
  std::vector<uint32_t> targets;
  for (const NodeId node : nodes) {
    targets.clear();
    if (listing.follows) {
      graph.Contacts(node).ForEachDirected([&](NodeId other, Direction direction) {
        if (HasOut(direction)) targets.push_back(rank[other]);
      });
    } else {
      graph.ForEachNeighbor(node, [&](NodeId neighbor) {
        if (rank[neighbor] > rank[node]) targets.push_back(rank[neighbor]);
      });
    }
    std::ranges::sort(targets);
    for (const uint32_t place : targets) {
      if (!visit(graph.Name(node), graph.Name(nodes[place]))) return;
    }
  }
}

// Whether a reader would take one of the "U V" lines for a header, 7.0 for 7, NA for no id, or
// hide_node for an op.
bool WouldBeMisread(const Listing& listing) {
  const GraphVersion& graph = listing.graph;
  const auto has_meaning = [&](NodeId node) {
    return IsMissing(graph.Name(node)) || ParseVerb(graph.Name(node));
  };
  if (std::ranges::any_of(listing.nodes, has_meaning)) return true;
  const std::optional<NodeId> source = graph.FindAny("source");
  const std::optional<NodeId> target = graph.FindAny("target");
  if (source && target && (graph.HasEdge(*source, *target) || graph.Follows(*source, *target)))
    return true;
  std::vector<std::string> lines;
  ForEachSortedPair(listing, [&](std::string_view u, std::string_view v) {
    lines.push_back(fmt::format("{} {}", u, v));
    return lines.size() < kLinesThatDecideLayout;
  });
  WarningList warnings;
  const auto layout =
      InferLayout(std::vector<std::string_view>(lines.begin(), lines.end()), {}, warnings);
  return !layout.ok() || layout->skip_lines > 0 || layout->columns.float_ids ||
         !warnings.Texts().empty();
}

Style ChooseStyle(const Listing& listing) {
  const GraphVersion& graph = listing.graph;
  for (const NodeId node : listing.nodes) {
    if (IsPlainId(graph.Name(node))) continue;
    Note(fmt::format("writing JSON, because of ids such as {}", Quoted(graph.Name(node))));
    return Style::kJson;
  }
  return WouldBeMisread(listing) ? Style::kSigned : Style::kPlain;
}

absl::Status WritePairs(const Listing& listing, Style style) {
  ProgressLine progress("Writing", listing.follows ? "follows" : "edges", listing.size());
  absl::Status status;
  std::string text;
  uint64_t count = 0;
  ForEachSortedPair(listing, [&](std::string_view source, std::string_view target) {
    if (style == Style::kJson) {
      text += JsonLine().Field("source", source).Field("target", target).Finish();
    } else {
      if (style == Style::kSigned) text += "+ ";
      text.append(source).append(1, ' ').append(target).append(1, '\n');
    }
    ++count;
    if (count % kEdgesPerWrite != 0 && count != listing.size()) return true;
    status = Print(text);
    text.clear();
    progress.Set(count, listing.size());
    return status.ok();
  });
  return status;
}

class ExportCommand : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Add("--json", &json_, "A line of JSON for each edge");
    flags.Add("--follows", &follows_, "Write each follow, follower first, in place of the edges");
    where_.Declare(flags);
    flags.Footer(kExportExamples);
  }

  absl::Status Run(const Flags& flags) override {
    RETURN_IF_ERROR(where_.Check(flags));
    ASSIGN_OR_RETURN(const GraphPtr graph, Open());
    if (follows_ && !graph->is_directed()) {
      return UsageError(
          "--follows needs a graph that is read or served with --edges either or mutual");
    }
    const auto count = follows_ ? &GraphVersion::ContactCount : &GraphVersion::Degree;
    const Listing listing{*graph, follows_, NodesInNameOrder(*graph, count)};
    return WritePairs(listing, json_ ? Style::kJson : ChooseStyle(listing));
  }

 private:
  absl::StatusOr<GraphPtr> Open() const {
    if (!where_.remote()) {
      ASSIGN_OR_RETURN(const LoadedGraph loaded, OpenGraph(where_.graph, where_.input));
      return loaded.graph;
    }
    ASSIGN_OR_RETURN(Client client, Client::Connect(where_.connection));
    ASSIGN_OR_RETURN(const GraphCopy copy, CopyGraph(client, {.follows = follows_}));
    return copy.graph;
  }

  bool json_ = false;
  bool follows_ = false;
  WhereFlags where_;
};

}  // namespace

std::unique_ptr<Command> MakeExportCommand() { return std::make_unique<ExportCommand>(); }

}  // namespace linkcast::cli
