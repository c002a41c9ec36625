#include "cli/graph_source.h"

#include <sys/stat.h>

#include <algorithm>

#include "cli/command.h"
#include "cli/output.h"
#include "graph/graph.h"
#include "store/publisher.h"
#include "store/read_state.h"

namespace linkcast::cli {
namespace {

// As the daemon's --load does it, except that the file arrives at one fixed time.
absl::StatusOr<LoadedGraph> LoadAndPublish(const std::string& path, const InputOptions& options,
                                           const ChangeFeed& feed) {
  State state({.edges = options.edges});
  Publisher publisher(state, &feed);
  const auto publish = [&](EventBatch& batch) {
    publisher.CatchUp(batch.events(), /*arrival_ms=*/0);
    state.metadata.counts += batch.skipped();
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(ReadEvents(path, options, publish, TerminalObserver()));
  return LoadedGraph{state.graph.Publish(), state.metadata.counts};
}

}  // namespace

bool IsStateFolder(const std::string& path) {
  struct stat info{};
  return path != "-" && stat(path.c_str(), &info) == 0 && S_ISDIR(info.st_mode);
}

absl::StatusOr<LoadedGraph> OpenGraph(const std::string& path, const InputFlags& input,
                                      const Attachments& attachments) {
  if (!IsStateFolder(path)) {
    return attachments.feed != nullptr ? LoadAndPublish(path, input.options, *attachments.feed)
                                       : LoadGraph(path, input.options, TerminalObserver());
  }
  if (input.options != InputOptions()) {
    return UsageError("a state folder keeps its own input settings; leave out the input flags");
  }
  ASSIGN_OR_RETURN(StoredState state, ReadState(path, attachments));
  for (const std::string& warning : state.warnings) Note(warning);
  return LoadedGraph{std::move(state.graph), state.counts};
}

void WhereFlags::Declare(Flags& flags) {
  flags.Group("Where the graph is (--graph or --server)");
  flags.Add("--graph", &graph, "A file of events, - for standard input, or a state folder")
      .Value("FILE");
  connection.Declare(flags);
  input.Declare(flags);
}

absl::Status WhereFlags::Check(const Flags& flags) const {
  if (remote() && !graph.empty()) return UsageError("give --server or --graph, not both");
  if (!remote() && graph.empty()) {
    return UsageError("say where the graph is: --server HOST:PORT or --graph FILE");
  }
  if (const std::string flag = InputFlags::FirstGiven(flags); remote() && !flag.empty()) {
    return UsageError("{} describes a --graph file; the daemon has its own input settings", flag);
  }
  return connection.Check(flags);
}

absl::StatusOr<GraphCopy> CopyGraph(Client& client, EdgesRequest request) {
  Graph graph;
  GraphCopy copy;
  ProgressLine progress("Fetching", "edges");
  uint64_t received = 0;
  std::vector<Event> events;
  RETURN_IF_ERROR(client.ListEdges(request, [&](const EdgePage& page) {
    if (page.directed) graph.SetEdgeMode(EdgeMode::kEither);
    events.clear();
    for (const NamedPair& edge : page.edges) {
      events.push_back({.history = true, .source = edge.source, .target = edge.target});
    }
    graph.Apply(events);
    copy.version = page.version;
    progress.Set(received += events.size(), page.total);
    return absl::OkStatus();
  }));
  copy.graph = graph.Publish();
  return copy;
}

}  // namespace linkcast::cli
