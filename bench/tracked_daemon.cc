// The whole CPU time of the real daemon, with tracked rows and under --row-memory 0, while a client
// ingests a batch of events and then gets 1,000 fresh scf-ra lists, round after round.
// Evaluation and learning are off.

#include <algorithm>
#include <array>

#include "bench/daemon.h"
#include "bench/event_stream.h"
#include "bench/fixtures.h"
#include "bench/suites.h"

namespace linkcast::bench {
namespace {

constexpr size_t kDaemonLists = 1000;
constexpr std::array<size_t, 3> kDaemonBacklogs = {100, 1000, 10'000};

// CPU seconds for a round, by backlog.
struct RoundCosts {
  std::vector<double> watched;
  std::vector<double> batched;
  double resident_bytes = 0;
};

class ListClient {
 public:
  ListClient(const Dataset& dataset, const std::string& row_memory)
      : dataset_(dataset),
        stream_(dataset),
        daemon_(LINKCAST_PROGRAM,
                {"--ephemeral", "--eval-interval=0", "--learning=off", "--row-memory=" + row_memory,
                 "--load", scratch_.WriteEdges(dataset, stream_.past())},
                scratch_.Path("log")) {
    for (const NodeId node : dataset.SampleNodes(kDaemonLists)) {
      v1::TopKRequest& list = *batch_.add_requests();
      list.set_node(dataset.names[node]);
      list.set_exact(true);
    }
  }

  RoundCosts Measure(size_t rounds) {
    RoundCosts costs;
    for (const size_t backlog : kDaemonBacklogs) {
      const size_t count = backlog == kDaemonBacklogs.back() ? std::min<size_t>(rounds, 4) : rounds;
      costs.watched.push_back(Watch(backlog, count));
      costs.batched.push_back(CostOfRound(backlog, count, [&] { AskForBatch(); }));
      costs.resident_bytes = std::max(costs.resident_bytes, daemon_.ResidentBytes());
    }
    return costs;
  }

 private:
  // Every batch of events changes this node's list. The next is sent only once that list has come,
  // so each batch gets a sweep of its own.
  static constexpr const char* kMarker = "marker";

  double Watch(size_t backlog, size_t rounds) {
    v1::WatchRequest request;
    *request.mutable_requests() = batch_.requests();
    request.add_requests()->set_node(kMarker);
    grpc::ClientContext context;
    const auto reader = daemon_.stub().Watch(&context, request);
    const auto await_marker = [&] {
      v1::TopKResponse list;
      while (list.node() != kMarker) Require(reader->Read(&list), "a watch goes on");
    };
    await_marker();
    const double cost = CostOfRound(backlog, rounds, await_marker);
    context.TryCancel();
    reader->Finish();
    return cost;
  }

  void AskForBatch() {
    grpc::ClientContext context;
    v1::BatchTopKResponse lists;
    Require(daemon_.stub().BatchTopK(&context, batch_, &lists).ok(), "a batch is answered");
  }

  // The first round is not counted.
  double CostOfRound(size_t backlog, size_t rounds, const std::function<void()>& get_lists) {
    double start = 0;
    for (size_t round = 0; round <= rounds; ++round) {
      Ingest(backlog);
      get_lists();
      if (round == 0) start = daemon_.CpuSeconds();
    }
    return (daemon_.CpuSeconds() - start) / static_cast<double>(rounds);
  }

  void Ingest(size_t count) {
    v1::IngestRequest request;
    const auto add = [&](const std::string& source, const std::string& target, int32_t sign) {
      v1::EdgeEvent& event = *request.add_events();
      event.set_source(source);
      event.set_target(target);
      event.set_op(sign > 0 ? v1::EdgeEvent::ADD : v1::EdgeEvent::REMOVE);
    };
    for (const auto [u, v, sign] : stream_.Next(count - 2)) {
      add(dataset_.names[u], dataset_.names[v], sign);
    }
    add(kMarker, "marker's friend", 1);
    add("marker's friend", fmt::format("stranger {}", ++batches_), 1);
    grpc::ClientContext context;
    v1::IngestResponse receipt;
    Require(daemon_.stub().Ingest(&context, request, &receipt).ok(), "events are ingested");
  }

  const Dataset& dataset_;
  EventStream stream_;
  Scratch scratch_;
  Daemon daemon_;
  v1::BatchTopKRequest batch_;
  size_t batches_ = 0;
};

}  // namespace

void TrackedRowsInDaemon(const Dataset& dataset, Report& report) {
  if (dataset.edges.size() > kMostEdgesForRows) return;
  // Without rows every round costs the same, so few are needed.
  const RoundCosts with_rows = ListClient(dataset, "1GiB").Measure(Patience(dataset, 20));
  const RoundCosts without = ListClient(dataset, "0").Measure(dataset.generated ? 1 : 3);
  for (const bool watched : {true, false}) {
    const auto costs = watched ? &RoundCosts::watched : &RoundCosts::batched;
    std::vector<std::string> columns = {"graph", "a round without rows"};
    std::vector<std::string> cells = {dataset.name, Duration((without.*costs)[0])};
    for (size_t i = 0; i < kDaemonBacklogs.size(); ++i) {
      columns.push_back(std::to_string(kDaemonBacklogs[i]));
      cells.push_back(Times((without.*costs)[i] / (with_rows.*costs)[i]));
    }
    if (watched) {
      columns.emplace_back("more resident memory");
      cells.push_back(Megabytes(with_rows.resident_bytes - without.resident_bytes));
    }
    report.Add(fmt::format("The daemon's CPU time without rows over that with them, for 1,000 "
                           "`scf-ra` lists by `{}`, by backlog; the mean is at 100",
                           watched ? "Watch" : "BatchTopK"),
               columns, cells, (without.*costs)[0] / (with_rows.*costs)[0]);
  }
}

}  // namespace linkcast::bench
