// The real servers on loopback, and a gRPC client for them. The client shares the machine, so it
// does as little as it can: it sends requests that were serialised beforehand, and parses no
// answer.
#pragma once

#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <array>

#include "bench/fixtures.h"
#include "linkcast/v1/linkcast.pb.h"
#include "server/grpc_server.h"
#include "server/http_api.h"

namespace linkcast::bench {

inline constexpr int kCallRounds = 5;
inline constexpr size_t kCallsInFlight = 64;
inline constexpr size_t kWorkloadNodes = 50'000;

struct Workload {
  std::string method;
  std::vector<grpc::ByteBuffer> requests;  // Sent round and round.
};

inline grpc::ByteBuffer ToBuffer(const std::string& bytes) {
  const grpc::Slice slice(bytes);
  return {&slice, 1};
}

inline Workload TopKCalls(const Dataset& dataset, const std::string& index) {
  Workload workload{"/linkcast.v1.LinkPredictor/TopK"};
  v1::TopKRequest request;
  request.set_index(index);
  for (const NodeId node : dataset.SampleNodes(kWorkloadNodes)) {
    request.set_node(dataset.names[node]);
    workload.requests.push_back(ToBuffer(request.SerializeAsString()));
  }
  return workload;
}

inline Workload RecommendCalls(const Dataset& dataset) {
  Workload workload{"/linkcast.v1.LinkPredictor/Recommend"};
  v1::RecommendRequest request;
  for (const NodeId node : dataset.SampleNodes(kWorkloadNodes)) {
    request.set_node(dataset.names[node]);
    workload.requests.push_back(ToBuffer(request.SerializeAsString()));
  }
  return workload;
}

inline std::shared_ptr<grpc::Channel> NewChannel(const Address& server) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);  // A connection of its own.
  arguments.SetMaxReceiveMessageSize(-1);
  return grpc::CreateCustomChannel(server.ToString(), grpc::InsecureChannelCredentials(),
                                   arguments);
}

class Client {
 public:
  explicit Client(const Address& server) : stub_(NewChannel(server)) {}

  grpc::ByteBuffer Call(const Workload& workload, size_t number) {
    Pending call;
    Start(workload, number, call);
    return Finished().response;
  }

  // Keeps calls in flight for that long, and returns how many a second were answered.
  double Flood(const Workload& workload, double seconds) {
    std::array<Pending, kCallsInFlight> calls;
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
  explicit Server(const Dataset& dataset, KafkaSourceOptions kafka = {},
                  PublishOptions publish = {})
      : service_({.engine = {.load_file = scratch_.WriteEdges(dataset), .kafka = std::move(kafka)},
                  .queries = {.rows = {.memory_bytes = 0}},
                  .publish = std::move(publish),
                  .eval_interval = {}}),
        grpc_(service_, access_, tokens_),
        address_(ValueOf(grpc_.Start({"127.0.0.1", 0}))) {
    AddApi(http_, service_);
    http_address_ = ValueOf(http_.Start({"127.0.0.1", 0}));
    Require(service_.Open());
    grpc_.SetServing(true);
  }

  Service& service() { return service_; }
  const Address& address() const { return address_; }
  const Address& http_address() const { return http_address_; }

 private:
  Scratch scratch_;
  Access access_;
  TokenFiles tokens_{access_, {}};
  Service service_;
  GrpcServer grpc_;
  Address address_;
  HttpServer http_{access_, tokens_};
  Address http_address_;
};

}  // namespace linkcast::bench
