// The graph in a Redis cluster of three shards, beside one daemon that holds it: what it takes to
// store and to load, what a list costs, and how many of its links are right. It empties the cluster
// that scripts/bench has started for it.

#include <absl/flags/declare.h>
#include <absl/flags/flag.h>

#include <algorithm>
#include <cstdlib>

#include "bench/daemon.h"
#include "bench/fixtures.h"
#include "bench/suites.h"
#include "shard/shard_queries.h"
#include "shard/store_reader.h"

ABSL_DECLARE_FLAG(std::string, program);

namespace linkcast::bench {
namespace {

constexpr size_t kEdgesPerIngest = 5000;
constexpr size_t kTwoHopLists = 3000;
constexpr size_t kThreeHopLists = 200;

class Cluster {
 public:
  Cluster() : url_(Url()), client_(ValueOf(RedisAddress::Parse(url_))) {
    primaries_ = ValueOf(client_.Survey())->primaries();
    for (const RedisServer& server : primaries_) ValueOf(client_.RunOn(server, {"FLUSHALL"}));
  }

  std::string flag() const { return "--store=" + url_; }
  const RedisAddress& address() const { return client_.address(); }
  // What the allocator has given out, less the buffers of connections.
  double Bytes() { return Sum("used_memory") - Sum("mem_clients_normal"); }
  double CpuSeconds() { return Sum("used_cpu_user") + Sum("used_cpu_sys"); }

 private:
  static std::string Url() {
    const char* url = std::getenv("LINKCAST_BENCH_STORE");  // NOLINT(concurrency-mt-unsafe)
    Require(url != nullptr, "scripts/bench has started a Redis cluster");
    return url;
  }

  // Of one figure of INFO, over the shards.
  double Sum(std::string_view figure) {
    double sum = 0;
    for (const RedisServer& server : primaries_) {
      const std::string info(ValueOf(client_.RunOn(server, {"INFO"})).text());
      const std::string label = fmt::format("\n{}:", figure);
      Require(info.find(label) != std::string::npos, fmt::format("INFO has {}", figure));
      sum += std::stod(info.substr(info.find(label) + label.size()));
    }
    return sum;
  }

  std::string url_;
  RedisClient client_;
  std::vector<RedisServer> primaries_;
};

// Returns the seconds that it took.
double SendEdges(const Dataset& dataset, std::span<const Edge> edges, Daemon& writer) {
  const double start = WallSeconds();
  for (size_t first = 0; first < edges.size(); first += kEdgesPerIngest) {
    v1::IngestRequest request;
    for (const auto [u, v] :
         edges.subspan(first, std::min(kEdgesPerIngest, edges.size() - first))) {
      v1::EdgeEvent& event = *request.add_events();
      event.set_source(dataset.names[u]);
      event.set_target(dataset.names[v]);
    }
    grpc::ClientContext context;
    v1::IngestResponse response;
    Require(writer.stub().Ingest(&context, request, &response).ok(), "the store takes the edges");
  }
  return WallSeconds() - start;
}

// One call at a time. Returns the daemon's CPU seconds for one.
double AskForLists(const Dataset& dataset, std::span<const NodeId> nodes, const std::string& index,
                   Daemon& daemon) {
  const double start = daemon.CpuSeconds();
  v1::TopKRequest request;
  request.set_index(index);
  for (const NodeId node : nodes) {
    request.set_node(dataset.names[node]);
    grpc::ClientContext context;
    v1::TopKResponse response;
    Require(daemon.stub().TopK(&context, request, &response).ok(), "a daemon gives a list");
  }
  return (daemon.CpuSeconds() - start) / static_cast<double>(nodes.size());
}

std::vector<NodeId> NodesToAsk(const Dataset& dataset, const std::string& index) {
  return dataset.SampleNodes(
      static_cast<size_t>(Patience(dataset, index == "ra" ? kTwoHopLists : kThreeHopLists)));
}

void MeasureStoring(const Dataset& dataset, const Scratch& scratch, Cluster& cluster,
                    Daemon& reader, Report& report) {
  const std::span<const Edge> edges = dataset.edges;
  const std::vector<NodeId> nodes = NodesToAsk(dataset, "ra");
  const double empty = cluster.Bytes();
  Daemon writer(absl::GetFlag(FLAGS_program), {cluster.flag(), "--learning=off"},
                scratch.Path("log"));
  double seconds = SendEdges(dataset, edges.first(edges.size() / 10), writer);
  AskForLists(dataset, nodes, "ra", reader);
  const double resident_at_a_tenth = reader.ResidentBytes();
  seconds += SendEdges(dataset, edges.subspan(edges.size() / 10), writer);
  AskForLists(dataset, nodes, "ra", reader);
  const auto count = static_cast<double>(edges.size());
  report.Add("A graph in a store of three shards, and the memory of a daemon that answers from it",
             {"graph", "bytes an edge", "ingest", "daemon, at a tenth of the edges", "at all"},
             {dataset.name, Number((cluster.Bytes() - empty) / count), Rate(count, seconds),
              Megabytes(resident_at_a_tenth), Megabytes(reader.ResidentBytes())});
}

struct Rightness {
  std::vector<double> round_trips;
  double exact_lists = 0;
  double links = 0;
  double right_links = 0;  // Of `links`, those that the list from the store has too.
};

Rightness CompareLists(const Dataset& dataset, std::span<const NodeId> nodes,
                       const std::string& index, const Cluster& cluster) {
  StoreReader source(cluster.address(), EdgeMode::kUndirected);
  ShardQueries store(source, {});
  Queries memory({.work_budget = kNoBudget, .rows = {.memory_bytes = 0}});
  Rightness found;
  for (const NodeId node : nodes) {
    const ListRequest request{.node = dataset.names[node], .index = index};
    const uint64_t trips = source.round_trips();
    const NamedList list = ValueOf(store.TopK(request));
    found.round_trips.push_back(static_cast<double>(source.round_trips() - trips));
    const NamedList whole = ValueOf(memory.TopK(*dataset.graph, request));
    Require(!list.exact || list.links == whole.links, "an exact list from the store is right");
    found.exact_lists += list.exact ? 1 : 0;
    for (const NamedLink& link : whole.links) {
      ++found.links;
      found.right_links += std::ranges::count(list.links, link.node, &NamedLink::node) > 0 ? 1 : 0;
    }
  }
  return found;
}

void MeasureStoredLists(const Dataset& dataset, const std::string& index, Cluster& cluster,
                        Daemon& reader, Daemon& in_memory, Report& report) {
  const std::vector<NodeId> nodes = NodesToAsk(dataset, index);
  const auto count = static_cast<double>(nodes.size());
  const Rightness found = CompareLists(dataset, nodes, index, cluster);
  const double shards_before = cluster.CpuSeconds();
  const double daemon = AskForLists(dataset, nodes, index, reader);
  const double shards = (cluster.CpuSeconds() - shards_before) / count;
  const double alone = AskForLists(dataset, nodes, index, in_memory);
  report.Add(fmt::format("`{}` top-10 from a store, over gRPC", index),
             {"graph", "round trips, median", "most", "exact lists", "links right", "daemon CPU",
              "shards' CPU", "CPU in memory", "both, over that"},
             {dataset.name, Number(Quantile(found.round_trips, 0.5)),
              Number(std::ranges::max(found.round_trips)), Percent(found.exact_lists / count),
              Percent(found.right_links / found.links), Duration(daemon), Duration(shards),
              Duration(alone), Times((daemon + shards) / alone)},
             (daemon + shards) / alone);
}

}  // namespace

void Storing(const Dataset& dataset, Report& report) {
  const Scratch scratch;
  const std::string program = absl::GetFlag(FLAGS_program);
  Cluster cluster;
  // Lessons and evaluation would count as the CPU of queries.
  Daemon reader(program, {cluster.flag(), "--learning=off", "--eval-interval=0"},
                scratch.Path("log"));
  MeasureStoring(dataset, scratch, cluster, reader, report);
  Daemon in_memory(program,
                   {"--ephemeral", "--load=" + scratch.WriteEdges(dataset), "--learning=off",
                    "--eval-interval=0"},
                   scratch.Path("log"));
  for (const char* index : {"ra", "scf-ra"}) {
    MeasureStoredLists(dataset, index, cluster, reader, in_memory, report);
  }
}

}  // namespace linkcast::bench
