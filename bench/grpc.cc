// Uncached top-10 queries through the real gRPC server on loopback, for nodes drawn uniformly.
// The client shares the machine, so it does as little as it can: it sends requests that were
// serialised beforehand, and parses answers only to check them before the clock starts.

#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <algorithm>
#include <array>
#include <future>
#include <limits>

#include "bench/fixtures.h"
#include "bench/suites.h"
#include "linkcast/v1/linkcast.pb.h"
#include "server/grpc_server.h"

namespace linkcast::bench {
namespace {

constexpr int kCallRounds = 5;

struct Workload {
  std::string method;
  std::vector<grpc::ByteBuffer> requests;  // Sent round and round.
};

grpc::ByteBuffer ToBuffer(const std::string& bytes) {
  const grpc::Slice slice(bytes);
  return {&slice, 1};
}

Workload TopKCalls(const Dataset& dataset, const std::string& index) {
  Workload workload{"/linkcast.v1.LinkPredictor/TopK"};
  v1::TopKRequest request;
  request.set_index(index);
  for (const NodeId node : dataset.SampleNodes(50'000)) {
    request.set_node(dataset.names[node]);
    workload.requests.push_back(ToBuffer(request.SerializeAsString()));
  }
  return workload;
}

class Client {
 public:
  explicit Client(const Address& server)
      : stub_(grpc::CreateChannel(server.ToString(), grpc::InsecureChannelCredentials())) {}

  grpc::ByteBuffer Call(const Workload& workload, size_t number) {
    Pending call;
    Start(workload, number, call);
    return Finished().response;
  }

  // Keeps calls in flight for that long, and returns how many a second were answered.
  double Flood(const Workload& workload, double seconds) {
    std::array<Pending, 64> calls;
    const double start = WallSeconds();
    size_t started = 0;
    for (Pending& call : calls) Start(workload, started++, call);
    for (size_t finished = 0; finished < started; ++finished) {
      Pending& call = Finished();
      if (WallSeconds() - start < seconds) Start(workload, started++, call);
    }
    return static_cast<double>(started) / (WallSeconds() - start);
  }

 private:
  struct Pending {
    std::optional<grpc::ClientContext> context;
    std::unique_ptr<grpc::GenericClientAsyncResponseReader> reader;
    grpc::ByteBuffer response;
    grpc::Status status;
  };

  void Start(const Workload& workload, size_t number, Pending& call) {
    call.reader.reset();
    call.reader =
        stub_.PrepareUnaryCall(&call.context.emplace(), workload.method,
                               workload.requests[number % workload.requests.size()], &queue_);
    call.reader->StartCall();
    call.reader->Finish(&call.response, &call.status, &call);
  }

  Pending& Finished() {
    void* tag = nullptr;
    bool ok = false;
    Require(queue_.Next(&tag, &ok) && ok && static_cast<Pending*>(tag)->status.ok(),
            "a call succeeds");
    return *static_cast<Pending*>(tag);
  }

  grpc::CompletionQueue queue_;
  grpc::GenericStub stub_;
};

// Holds the dataset, keeps no rows and does not evaluate.
class Server {
 public:
  explicit Server(const Dataset& dataset)
      : service_({.engine = {.load_file = scratch_.WriteEdges(dataset)},
                  .queries = {.rows = {.memory_bytes = 0}},
                  .eval_interval = {}}),
        grpc_(service_, access_, tokens_),
        address_(ValueOf(grpc_.Start({"127.0.0.1", 0}))) {
    Require(service_.Open());
    grpc_.SetServing(true);
  }

  Service& service() { return service_; }
  const Address& address() const { return address_; }

 private:
  Scratch scratch_;
  Access access_;
  TokenFiles tokens_{access_, {}};
  Service service_;
  GrpcServer grpc_;
  Address address_;
};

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

}  // namespace linkcast::bench
