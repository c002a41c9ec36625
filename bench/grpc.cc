// Uncached top-10 queries through the real gRPC server on loopback, for nodes drawn uniformly.

#include <algorithm>
#include <future>
#include <limits>

#include "bench/loopback.h"
#include "bench/suites.h"

namespace linkcast::bench {
namespace {

void CheckAnswers(const Dataset& dataset, const Workload& ra, Client& client) {
  Scorer scorer;
  for (size_t i = 0; i < std::min<size_t>(ra.requests.size(), 200); ++i) {
    grpc::Slice bytes;
    v1::TopKResponse response;
    Require(client.Call(ra, i).DumpToSingleSlice(&bytes).ok() &&
                response.ParseFromArray(bytes.begin(), static_cast<int>(bytes.size())) &&
                response.known(),
            "an answer is about a known node");
    const Ranking ranking = ValueOf(scorer.TopK(
        *dataset.graph, *dataset.graph->Find(response.node()), {Base::kRa, Form::kPlain}, {}));
    const auto same = [&](const v1::Link& got, const Link& wanted) {
      return got.node() == dataset.names[wanted.node] && got.score() == wanted.score;
    };
    Require(!response.exact() || std::ranges::equal(response.links(), ranking.links, same),
            "gRPC gives the scorer's top 10");
  }
}

void MeasureThroughput(const Dataset& dataset, Client& client, Report& report) {
  const Workload ra = TopKCalls(dataset, "ra");
  const Workload empty{"/grpc.health.v1.Health/Check", {ToBuffer("")}};
  CheckAnswers(dataset, ra, client);
  std::vector<double> ra_rates;
  std::vector<double> empty_rates;
  for (int round = 0; round < kCallRounds; ++round) {
    ra_rates.push_back(client.Flood(ra, Patience(dataset, 0.6)));
    empty_rates.push_back(client.Flood(empty, Patience(dataset, 0.6)));
  }
  const double ra_rate = Quantile(ra_rates, 0.5);
  const double empty_rate = Quantile(empty_rates, 0.5);
  report.Add("`ra` top-10 over gRPC, 64 calls in flight on one connection",
             {"graph", "`TopK`", "health check", "share"},
             {dataset.name, Rate(ra_rate, 1), Rate(empty_rate, 1), Percent(ra_rate / empty_rate)},
             ra_rate / empty_rate);
}

// Removes edges in random order and puts each back soon after, so that the graph under ingest is
// the idle one but for a few edges.
class Churn {
 public:
  Churn(const Dataset& dataset, Service& service) : dataset_(dataset), service_(service) {}

  void Run(const std::stop_token& stop) {
    const double start = WallSeconds();
    events_ += Feed(start, 50'000, std::numeric_limits<size_t>::max(), stop,
                    [&](size_t first, size_t end) { Send(end - first); });
    seconds_ += WallSeconds() - start;
  }
  std::string rate() const { return Rate(static_cast<double>(events_), seconds_); }

 private:
  static constexpr size_t kAway = 200;

  void Send(size_t count) {
    Submission submission;
    while (count-- > 0) {
      const bool put_back = away_.size() >= kAway;
      const Edge edge =
          put_back ? away_.front()
                   : away_.emplace_back(dataset_.edges[random_.Below(dataset_.edges.size())]);
      if (put_back) away_.pop_front();
      submission.events.Add({.op = put_back ? Op::kAdd : Op::kRemove,
                             .source = dataset_.names[edge.u],
                             .target = dataset_.names[edge.v]});
    }
    const auto ended = std::make_shared<std::promise<absl::Status>>();
    service_.Ingest({.caller = {.end = [ended](const auto& status) { ended->set_value(status); }},
                     .read = [&] { return std::move(submission); },
                     .write = [](const Receipt&) { return absl::OkStatus(); }});
    Require(ended->get_future().get());
  }

  const Dataset& dataset_;
  Service& service_;
  Random random_{3};
  std::deque<Edge> away_;
  size_t events_ = 0;
  double seconds_ = 0;
};

// One call at a time. Each round asks for the same nodes without and with ingest.
void MeasureLatency(const Dataset& dataset, const std::string& index, Service& service,
                    Client& client, Report& report) {
  const Workload workload = TopKCalls(dataset, index);
  const auto ask = [&](std::vector<double>& latencies) {
    const double start = WallSeconds();
    client.Call(workload, latencies.size());
    latencies.push_back(WallSeconds() - start);
  };
  Churn churn(dataset, service);
  std::vector<double> idle;
  std::vector<double> busy;
  for (int round = 0; round < kCallRounds; ++round) {
    for (const double end = WallSeconds() + Patience(dataset, 0.6); WallSeconds() < end;) ask(idle);
    const std::jthread writer([&](const std::stop_token& stop) { churn.Run(stop); });
    while (busy.size() < idle.size()) ask(busy);
  }
  report.Add(
      "Top-10 over gRPC, idle and during ingest (half of it removals, a version a ms)",
      {"graph", "index", "ingest", "p50 idle", "p50 busy", "p99 idle", "p99 busy", "p99 higher by"},
      {dataset.name, fmt::format("`{}`", index), churn.rate(), Duration(Quantile(idle, 0.5)),
       Duration(Quantile(busy, 0.5)), Duration(Quantile(idle, 0.99)),
       Duration(Quantile(busy, 0.99)), Times(Quantile(busy, 0.99) / Quantile(idle, 0.99))});
}

// Keeps calls in flight, on a connection of its own, that would each take seconds or minutes.
class LongQueries {
 public:
  // Half are batches of 10,000 lists. The others are exact lists of the costliest index.
  LongQueries(const Dataset& dataset, const Address& server, size_t count)
      : stub_(NewChannel(server)), calls_(count) {
    v1::BatchTopKRequest batch;
    const std::vector<NodeId> nodes = dataset.SampleNodes(10'000);
    for (const NodeId node : nodes) batch.add_requests()->set_node(dataset.names[node]);
    v1::TopKRequest exact;
    const auto degree = [&](NodeId node) { return dataset.graph->Degree(node); };
    exact.set_node(dataset.names[std::ranges::max(nodes, {}, degree)]);
    exact.set_index("scf-cra-full");
    exact.set_exact(true);
    for (size_t i = 0; i < count; ++i) {
      calls_[i].method = i % 2 == 0 ? "BatchTopK" : "TopK";
      calls_[i].request =
          ToBuffer(i % 2 == 0 ? batch.SerializeAsString() : exact.SerializeAsString());
      Start(calls_[i]);
    }
    restarter_ = std::jthread([this](const std::stop_token& stop) { Restart(stop); });
  }

 private:
  struct Pending {
    std::string method;
    grpc::ByteBuffer request;
    std::optional<grpc::ClientContext> context;
    std::unique_ptr<grpc::GenericClientAsyncResponseReader> reader;
    grpc::ByteBuffer response;
    grpc::Status status;
  };

  void Start(Pending& call) {
    call.reader.reset();
    call.reader =
        stub_.PrepareUnaryCall(&call.context.emplace(), "/linkcast.v1.LinkPredictor/" + call.method,
                               call.request, &queue_);
    call.reader->StartCall();
    call.reader->Finish(&call.response, &call.status, &call);
  }

  void Restart(const std::stop_token& stop) {
    void* tag = nullptr;
    bool ok = false;
    while (!stop.stop_requested()) {
      const auto soon = std::chrono::system_clock::now() + std::chrono::milliseconds(50);
      if (queue_.AsyncNext(&tag, &ok, soon) != grpc::CompletionQueue::GOT_EVENT) continue;
      Require(static_cast<Pending*>(tag)->status.ok(), "a long query succeeds");
      Start(*static_cast<Pending*>(tag));
    }
    for (Pending& call : calls_) call.context->TryCancel();
    for (size_t left = calls_.size(); left > 0; --left) queue_.Next(&tag, &ok);
  }

  grpc::CompletionQueue queue_;
  grpc::GenericStub stub_;
  std::deque<Pending> calls_;
  std::jthread restarter_;
};

// One call at a time, with a pause after each, so that the long queries take every core meanwhile.
void MeasureBesideLongQueries(const Dataset& dataset, const std::string& index, Server& server,
                              Client& client, Report& report) {
  const Workload workload = TopKCalls(dataset, index);
  const auto ask = [&](std::vector<double>& latencies) {
    for (size_t i = 0; i < Patience(dataset, 400); ++i) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      const double start = WallSeconds();
      client.Call(workload, latencies.size());
      latencies.push_back(WallSeconds() - start);
    }
  };
  for (const size_t count : {4, 64}) {
    std::vector<double> idle;
    std::vector<double> busy;
    for (int round = 0; round < kCallRounds; ++round) {
      while (server.service().dispatcher().queries_in_flight() > 0) std::this_thread::yield();
      ask(idle);
      const LongQueries load(dataset, server.address(), count);
      ask(busy);
    }
    report.Add("Top-10 over gRPC, idle and beside batches and exact queries",
               {"graph", "index", "long queries", "p50 idle", "p50 busy", "p99 idle", "p99 busy",
                "p99 higher by"},
               {dataset.name, fmt::format("`{}`", index), std::to_string(count),
                Duration(Quantile(idle, 0.5)), Duration(Quantile(busy, 0.5)),
                Duration(Quantile(idle, 0.99)), Duration(Quantile(busy, 0.99)),
                Times(Quantile(busy, 0.99) / Quantile(idle, 0.99))});
  }
}

}  // namespace

void GrpcQueries(const Dataset& dataset, Report& report) {
  Server server(dataset);
  Client client(server.address());
  MeasureThroughput(dataset, client, report);
  if (!IsRepresentative(dataset)) return;
  for (const char* index : {"ra", "scf-ra"}) {
    MeasureLatency(dataset, index, server.service(), client, report);
  }
}

void BesideLongQueries(const Dataset& dataset, Report& report) {
  if (!IsRepresentative(dataset)) return;
  Server server(dataset);
  Client client(server.address());
  for (const char* index : {"ra", "scf-ra"}) {
    MeasureBesideLongQueries(dataset, index, server, client, report);
  }
}

}  // namespace linkcast::bench
