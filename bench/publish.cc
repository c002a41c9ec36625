// A first sweep of the publisher into a topic on a real broker, beside the work of `--all`: making
// the same lists in batches while another thread turns them into JSON. Then the latency of queries
// during such a sweep.

#include <future>
#include <thread>

#include "bench/loopback.h"
#include "bench/suites.h"
#include "bench/topic.h"
#include "query/answer_json.h"
#include "query/recommender.h"
#include "service/memory_backend.h"

namespace linkcast::bench {
namespace {

using namespace std::chrono_literals;

constexpr double kSweepSeconds = 3;
constexpr double kStartTimeoutSeconds = 60;
constexpr size_t kListsABatch = 2000;
constexpr size_t kTimedQueries = 1500;

// A server that has just written its first lists.
class Sweep {
 public:
  Sweep(const Dataset& dataset, const std::string& index)
      : nodes_(dataset.graph->node_count()),
        server_(dataset, {.brokers = topic_.brokers()}, {.topic = topic_.name(), .index = index}) {
    for (const double end = WallSeconds() + kStartTimeoutSeconds; written() == 0;) {
      Require(WallSeconds() < end, "publishing begins");
      std::this_thread::sleep_for(1ms);
    }
  }

  Server& server() { return server_; }
  size_t written() { return ValueOf(server_.service().backend())->Publishing()[0].counts.written; }
  bool has_ended() { return written() >= nodes_; }

 private:
  const size_t nodes_;
  Topic topic_{"lists"};
  Server server_;
};

// The seconds that the nodes from `first` to `end` take. `answer` gives the lists of a batch.
template <typename Request>
double TimeAll(const GraphVersion& graph, size_t first, size_t end, const Request& request,
               auto answer, auto to_json) {
  const double start = WallSeconds();
  std::future<void> printing;
  while (first < end) {
    std::vector<Request> batch(std::min(kListsABatch, end - first), request);
    for (Request& each : batch) each.node = graph.Name(static_cast<NodeId>(first++));
    printing = std::async(std::launch::async, [to_json, lists = ValueOf(answer(batch)).lists] {
      for (const auto& list : lists) Require(!to_json(list).empty(), "a list has JSON");
    });
  }
  if (printing.valid()) printing.get();
  return WallSeconds() - start;
}

double TimeAll(const GraphVersion& graph, const Learner* learner, const std::string& index,
               size_t first, size_t end) {
  Queries queries({.rows = {.memory_bytes = 0}});
  if (!index.empty()) {
    return TimeAll(
        graph, first, end, ListRequest{.index = index, .reasons = true},
        [&](const ListRequests& batch) { return queries.BatchTopK(graph, batch); },
        [](const NamedList& list) { return ListAsJson(list, /*reasons=*/true); });
  }
  const Recommender recommender(queries, learner);
  return TimeAll(
      graph, first, end, RecommendRequest(),
      [&](const RecommendRequests& batch) { return recommender.BatchRecommend(graph, batch); },
      RecommendedAsJson);
}

// One call at a time, with a pause after each, so that a sweep takes every core meanwhile.
double QueryP99(const Dataset& dataset, Server& server, const std::function<bool()>& has_ended) {
  const Workload workload = TopKCalls(dataset, "ra");
  Client client(server.address());
  client.Call(workload, 0);
  std::vector<double> latencies;
  do {
    std::this_thread::sleep_for(1ms);
    const double start = WallSeconds();
    client.Call(workload, latencies.size());
    latencies.push_back(WallSeconds() - start);
  } while (latencies.size() < kTimedQueries && !has_ended());
  return Quantile(latencies, 0.99);
}

void MeasurePublishing(const Dataset& dataset, const std::string& index, Report& report) {
  std::optional<Sweep> sweep(std::in_place, dataset, index);
  const size_t first = sweep->written();
  const double start = WallSeconds();
  while (!sweep->has_ended() && WallSeconds() < start + kSweepSeconds) {
    std::this_thread::sleep_for(5ms);
  }
  const size_t end = sweep->written();
  const double published = WallSeconds() - start;

  sweep.emplace(dataset, index);
  const double busy = QueryP99(dataset, sweep->server(), [&] { return sweep->has_ended(); });
  sweep.reset();

  Server idle_server(dataset);
  const double idle = QueryP99(dataset, idle_server, [] { return false; });
  const auto& backend =
      dynamic_cast<const MemoryBackend&>(*ValueOf(idle_server.service().backend()));
  const double all = TimeAll(*backend.Pin(), backend.learner(), index, first, end);
  const auto lists = static_cast<double>(end - first);
  report.Add("Publishing to a topic, and `ra` queries meanwhile",
             {"graph", "lists", "published", "`--all`", "share", "p99 idle", "p99 meanwhile"},
             {dataset.name, fmt::format("`{}`", index.empty() ? "recommend" : index),
              Rate(lists, published), Rate(lists, all), Percent(all / published), Duration(idle),
              Duration(busy)});
}

}  // namespace

void Publishing(const Dataset& dataset, Report& report) {
  if (!IsRepresentative(dataset)) return;
  for (const char* index : {"ra", "scf-ra", ""}) MeasurePublishing(dataset, index, report);
}

}  // namespace linkcast::bench
