// Watched lists while the graph's own held-back edges arrive, from tracked rows and by searching.
//
// An update's latency runs from when the oldest event of its refresh was due, so it is an upper
// bound, and ends when the subscriber holds the message. The way over the network is left out.

#include <algorithm>
#include <atomic>
#include <map>

#include "bench/fixtures.h"
#include "bench/suites.h"
#include "query/watch_hub.h"
#include "service/engine.h"

namespace linkcast::bench {
namespace {

constexpr size_t kWatched = 1000;
constexpr double kEventsPerSecond = 1000;

class WatchRun {
 public:
  WatchRun(const Dataset& dataset, std::span<const Edge> past, RowCache::Options rows)
      : dataset_(dataset),
        engine_(ValueOf(Engine::Open({}, {.feed = &feed_}))),
        queries_({.rows = rows}),
        hub_(queries_, [this] { return engine_->Pin(); }, kWatched) {
    constexpr size_t kBatch = 8192;
    for (size_t i = 0; i < past.size(); i += kBatch) {
      Ingest(past.subspan(i, std::min(kBatch, past.size() - i)));
    }
    notifier_ = feed_.Subscribe([this](const Publication&) { hub_.Notify(); });
  }
  ~WatchRun() { notifier_.reset(); }

  void Watch(const std::string& index) {
    for (const NodeId node : dataset_.SampleNodes(kWatched)) {
      requests_.push_back({.node = dataset_.names[node], .index = index});
    }
    subscription_ = ValueOf(hub_.Subscribe(requests_, [this] {
      if (live_) Receive();
    }));
    hub_.Flush();
    Receive();
    arrivals_.clear();
    live_ = true;
  }

  // Returns the latency of each update.
  std::vector<double> Play(std::span<const Edge> edges) {
    std::map<uint64_t, double> due;  // By version, of the first event that led to it.
    const double start = WallSeconds();
    Feed(start, kEventsPerSecond, edges.size(), {}, [&](size_t first, size_t end) {
      due.emplace(Ingest(edges.subspan(first, end - first)),
                  start + static_cast<double>(first) / kEventsPerSecond);
    });
    hub_.Flush();
    std::vector<double> latencies;
    latencies.reserve(arrivals_.size());
    for (const auto [known_before, time] : arrivals_) {
      latencies.push_back(time - due.upper_bound(known_before)->second);
    }
    return latencies;
  }

  void CheckLists() const {
    Queries fresh({.work_budget = kNoBudget, .rows = {.memory_bytes = 0}});
    const GraphPtr graph = engine_->Pin();
    for (const ListRequest& request : requests_) {
      const NamedList& last = *lists_.at(request.node);
      NamedList expected = ValueOf(fresh.TopK(*graph, request));
      expected.version = last.version;
      Require(last == expected, "a watcher ends with the exact top 10");
    }
  }

  RowCache::Stats row_stats() const { return queries_.row_stats(); }

 private:
  struct Arrival {
    uint64_t known_before;  // The version of the list's refresh before this one.
    double time;
  };

  uint64_t Ingest(std::span<const Edge> edges) {
    std::vector<Event> events;
    for (const auto [u, v] : edges) {
      events.push_back({.source = dataset_.names[u], .target = dataset_.names[v]});
    }
    return ValueOf(engine_->Ingest(events)).version;
  }

  void Receive() {
    uint64_t known_before = 0;
    while (std::shared_ptr<const NamedList> list = subscription_->Next(&known_before)) {
      arrivals_.push_back({known_before, WallSeconds()});
      lists_[list->node] = list;
    }
  }

  const Dataset& dataset_;
  ListRequests requests_;
  std::atomic<bool> live_ = false;

  // The hub's threads have these, one at a time, except after a Flush().
  std::vector<Arrival> arrivals_;
  std::map<std::string, std::shared_ptr<const NamedList>> lists_;

  ChangeFeed feed_;
  ChangeFeed::Subscription notifier_;
  std::unique_ptr<Engine> engine_;
  Queries queries_;
  WatchHub hub_;
  std::unique_ptr<WatchHub::Subscription> subscription_;
};

}  // namespace

void WatchedLists(const Dataset& dataset, Report& report) {
  if (!IsRepresentative(dataset) || dataset.edges.size() > kMostEdgesForRows) return;
  const std::vector<Edge> edges = dataset.Shuffled();
  const size_t held_back =
      std::min(edges.size() / 10, static_cast<size_t>(Patience(dataset, 5) * kEventsPerSecond));
  for (const char* index : {"ra", "scf-ra"}) {
    for (const RowCache::Options rows : {RowCache::Options{}, {.memory_bytes = 0}}) {
      WatchRun run(dataset, std::span(edges).first(edges.size() - held_back), rows);
      run.Watch(index);
      const uint64_t first_builds = run.row_stats().recomputations;
      const double cpu_start = ProcessCpuSeconds();
      const double start = WallSeconds();
      const std::vector<double> latencies = run.Play(std::span(edges).last(held_back));
      const double seconds = WallSeconds() - start;
      const double cpu = ProcessCpuSeconds() - cpu_start;
      const RowCache::Stats stats = run.row_stats();
      const auto incremental = static_cast<double>(stats.incremental_updates);
      const auto searched = static_cast<double>(stats.recomputations - first_builds);
      run.CheckLists();
      report.Add(
          "Event to watcher: 1,000 watched nodes, 1,000 events a second",
          {"graph", "index", "lists are", "p50", "p99", "updates", "of a core", "incremental"},
          {dataset.name, fmt::format("`{}`", index), rows.memory_bytes > 0 ? "tracked" : "searched",
           Duration(Quantile(latencies, 0.5)), Duration(Quantile(latencies, 0.99)),
           Rate(static_cast<double>(latencies.size()), seconds), Percent(cpu / seconds),
           Percent(incremental / std::max(incremental + searched, 1.0))});
    }
  }
}

}  // namespace linkcast::bench
