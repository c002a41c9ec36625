#include "server/grpc_server.h"

#include <absl/synchronization/mutex.h>
#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <atomic>
#include <utility>

#include "base/parallel.h"
#include "base/text.h"
#include "base/threads.h"
#include "event/input_limits.h"
#include "linkcast/v1/linkcast.grpc.pb.h"
#include "server/grpc_messages.h"
#include "server/grpc_streams.h"

namespace linkcast {
namespace {

using Clock = std::chrono::steady_clock;
using Bytes = grpc::ByteBuffer;
using Context = grpc::CallbackServerContext;
using Reactor = grpc::ServerUnaryReactor;

// Ingest calls that wait together share a disk sync, so there are more threads than the work needs.
constexpr size_t kIngestThreads = 16;
constexpr size_t kMaxIngestCalls = 128;
// Each can keep an old version of the graph alive.
constexpr size_t kMaxEdgeStreams = 4;
constexpr unsigned kCertificateRefreshSeconds = 5;

// Counts the calls of one kind that are in flight, up to a limit.
struct Gate {
  absl::Status Enter() const {
    for (size_t seen = count.load(); seen < limit;) {
      if (count.compare_exchange_weak(seen, seen + 1)) return absl::OkStatus();
    }
    return Error(absl::StatusCode::kResourceExhausted,
                 "overloaded: {} {} are in flight, which is the limit; retry with backoff", limit,
                 what);
  }
  void Leave() const { --count; }

  std::atomic<size_t>& count;
  size_t limit;
  std::string_view what;
};

// A request, and the version that answers it.
template <typename Request>
struct Admitted {
  Request request;
  GraphPtr graph;
};

using Rpcs = v1::LinkPredictor;
template <template <typename> class... Methods>
struct WithMethods {
  using Type = Rpcs::Service;
};
template <template <typename> class First, template <typename> class... Rest>
struct WithMethods<First, Rest...> {
  using Type = First<typename WithMethods<Rest...>::Type>;
};
// Every method takes and gives bytes: see grpc_messages.h.
using RawService =
    WithMethods<Rpcs::WithRawCallbackMethod_TopK, Rpcs::WithRawCallbackMethod_BatchTopK,
                Rpcs::WithRawCallbackMethod_Score, Rpcs::WithRawCallbackMethod_Watch,
                Rpcs::WithRawCallbackMethod_Ingest, Rpcs::WithRawCallbackMethod_GetStatus,
                Rpcs::WithRawCallbackMethod_ListEvaluations,
                Rpcs::WithRawCallbackMethod_ListEdges>::Type;

class Handlers final : public RawService {
 public:
  Handlers(linkcast::Service& service, const Access& access, size_t max_queries)
      : service_(service),
        queries_(service.queries()),
        access_(access),
        query_gate_{service.calls().queries_in_flight, max_queries, "queries (--max-queries)"},
        // More threads than cores, so that a few long queries do not make the others wait.
        query_pool_(ResolveThreads(0) + 2, max_queries) {}

  Reactor* TopK(Context* context, const Bytes* in, Bytes* out) override {
    const Call call = Begin(Method::kTopK, context);
    absl::StatusOr<Admitted<v1::TopKRequest>> query = AdmitQuery<v1::TopKRequest>(*context, *in);
    if (!query.ok() || !queries_.IsCheap(*query->graph, query->request)) {
      return Query(call, std::move(query), &Queries::TopK, out);
    }
    const absl::Status status = Respond<v1::TopKResponse>(*out, [&](auto& response) {
      return queries_.TopK(*query->graph, query->request, response);
    });
    query_gate_.Leave();
    return call.End(status);
  }

  Reactor* BatchTopK(Context* context, const Bytes* in, Bytes* out) override {
    const Call call = Begin(Method::kBatchTopK, context);
    return Query(call, AdmitQuery<v1::BatchTopKRequest>(*context, *in), &Queries::BatchTopK, out);
  }

  Reactor* Score(Context* context, const Bytes* in, Bytes* out) override {
    const Call call = Begin(Method::kScore, context);
    return Query(call, AdmitQuery<v1::ScoreRequest>(*context, *in), &Queries::Score, out);
  }

  Reactor* Ingest(Context* context, const Bytes* in, Bytes* out) override {
    const Call call = Begin(Method::kIngest, context);
    absl::Status admitted = Authorize(*context, Permission::kWrite);
    if (admitted.ok()) admitted = ingest_gate_.Enter();
    if (!admitted.ok()) return call.End(admitted);
    return Defer<v1::IngestResponse>(
        call, ingest_pool_, ingest_gate_, out, [=, this](auto& response) {
          grpc::Slice request;
          if (!in->DumpToSingleSlice(&request).ok())
            return InvalidArgument("request: cannot be read");
          return service_.Ingest({reinterpret_cast<const char*>(request.begin()), request.size()},
                                 response);
        });
  }

  Reactor* GetStatus(Context* context, const Bytes* in, Bytes* out) override {
    const Call call = Begin(Method::kGetStatus, context);
    const auto request = Accept<v1::GetStatusRequest>(*context, Permission::kStatus, *in);
    if (!request.ok()) return call.End(request.status());
    return call.End(Respond<v1::GetStatusResponse>(
        *out, [&](auto& response) { return service_.GetStatus(response); }));
  }

  Reactor* ListEvaluations(Context* context, const Bytes* in, Bytes* out) override {
    const Call call = Begin(Method::kListEvaluations, context);
    const auto query = AdmitQuery<v1::ListEvaluationsRequest>(*context, *in);
    if (!query.ok()) return call.End(query.status());
    return Defer<v1::ListEvaluationsResponse>(call, query_pool_, query_gate_, out,
                                              [this, request = query->request](auto& response) {
                                                return service_.ListEvaluations(request, response);
                                              });
  }

  StreamReactor* Watch(Context* context, const Bytes* in) override {
    MethodMetrics& metrics = service_.calls()[Method::kWatch];
    const auto request = Accept<v1::WatchRequest>(*context, Permission::kRead, *in);
    if (!request.ok()) {
      metrics.Count(request.status().code());
      return new RefusedStream(request.status());
    }
    auto* stream = new WatchStream(watch_streams_);
    metrics.Count(stream->Subscribe(service_, *request).code());
    return stream;
  }

  StreamReactor* ListEdges(Context* context, const Bytes* in) override {
    auto reader = AdmitReader<v1::ListEdgesRequest>(*context, *in, edge_stream_gate_);
    service_.calls()[Method::kListEdges].Count(reader.status().code());
    if (!reader.ok()) return new RefusedStream(reader.status());
    return new EdgeStream(std::move(reader->graph), [this] { edge_stream_gate_.Leave(); });
  }

  void EndWatchStreams() { watch_streams_.EndAll(); }

 private:
  struct Call {
    Reactor* End(const absl::Status& status) const {
      if (status.ok()) metrics->Time(Clock::now() - start);
      const bool late =
          absl::IsCancelled(status) && context->deadline() <= std::chrono::system_clock::now();
      metrics->Count(late ? absl::StatusCode::kDeadlineExceeded : status.code());
      reactor->Finish(late ? grpc::Status(grpc::DEADLINE_EXCEEDED, "Deadline Exceeded")
                           : ToGrpc(status));
      return reactor;
    }

    Context* context;
    Reactor* reactor;
    MethodMetrics* metrics;
    Clock::time_point start;
  };

  Call Begin(Method method, Context* context) {
    return {context, context->DefaultReactor(), &service_.calls()[method], Clock::now()};
  }

  absl::Status Authorize(const Context& context, Permission permission) const {
    if (!access_.has_tokens()) return absl::OkStatus();
    const auto& metadata = context.client_metadata();
    const auto header = metadata.find("authorization");
    if (header == metadata.end()) return access_.Check(permission, "");
    return access_.Check(permission, {header->second.data(), header->second.size()});
  }

  template <typename Request>
  absl::StatusOr<Request> Accept(const Context& context, Permission permission,
                                 const Bytes& in) const {
    RETURN_IF_ERROR(Authorize(context, permission));
    return ParseRequest<Request>(in);
  }

  // After a success of either of these two, the caller must leave the gate.
  template <typename Request>
  absl::StatusOr<Admitted<Request>> AdmitReader(const Context& context, const Bytes& in,
                                                const Gate& gate) const {
    ASSIGN_OR_RETURN(Request request, Accept<Request>(context, Permission::kRead, in));
    ASSIGN_OR_RETURN(GraphPtr graph, service_.Pin());
    RETURN_IF_ERROR(gate.Enter());
    return Admitted<Request>{std::move(request), std::move(graph)};
  }
  template <typename Request>
  absl::StatusOr<Admitted<Request>> AdmitQuery(const Context& context, const Bytes& in) const {
    return AdmitReader<Request>(context, in, query_gate_);
  }

  // Has `fill` make the response on `pool`, unless the client has gone by then, and leaves the
  // gate.
  template <typename Response, typename Fill>
  static Reactor* Defer(const Call& call, WorkerPool& pool, const Gate& gate, Bytes* out,
                        Fill fill) {
    pool.Submit([call, &gate, out, fill = std::move(fill)] {
      const absl::Status status = call.context->IsCancelled()
                                      ? absl::CancelledError("cancelled")
                                      : Respond<Response>(*out, std::cref(fill));
      gate.Leave();
      call.End(status);
    });
    return call.reactor;
  }

  template <typename Request, typename Response>
  Reactor* Query(const Call& call, absl::StatusOr<Admitted<Request>> admitted,
                 absl::Status (Queries::*answer)(const GraphVersion&, const Request&, Response&,
                                                 const Queries::Cancelled&),
                 Bytes* out) {
    if (!admitted.ok()) return call.End(admitted.status());
    auto fill = [this, answer, context = call.context,
                 query = *std::move(admitted)](Response& response) {
      return (queries_.*answer)(*query.graph, query.request, response,
                                [context] { return context->IsCancelled(); });
    };
    return Defer<Response>(call, query_pool_, query_gate_, out, std::move(fill));
  }

  linkcast::Service& service_;  // The base class has a Service of its own.
  Queries& queries_;
  const Access& access_;
  std::atomic<size_t> ingest_calls_ = 0;
  std::atomic<size_t> edge_streams_ = 0;
  const Gate query_gate_;
  const Gate ingest_gate_{ingest_calls_, kMaxIngestCalls, "Ingest calls"};
  const Gate edge_stream_gate_{edge_streams_, kMaxEdgeStreams, "ListEdges calls"};
  WatchStream::Registry watch_streams_;
  // The gates keep these from ever being full.
  WorkerPool query_pool_;
  WorkerPool ingest_pool_{kIngestThreads, kMaxIngestCalls};
};

std::shared_ptr<grpc::ServerCredentials> Credentials(const Access& access) {
  if (!access.tls()) return grpc::InsecureServerCredentials();
  namespace tls = grpc::experimental;
  tls::TlsServerCredentialsOptions options(std::make_shared<tls::FileWatcherCertificateProvider>(
      access.key_file, access.cert_file, access.client_ca_file, kCertificateRefreshSeconds));
  options.watch_identity_key_cert_pairs();
  if (access.mutual_tls()) {
    options.watch_root_certs();
    options.set_cert_request_type(GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  }
  return tls::TlsServerCredentials(options);
}

// Clients can cause these lines at will, with a failed handshake for one.
void LogForLibrary(std::string_view library, std::string_view text) {
  static LogLimiter limiter;
  if (limiter.Admit()) spdlog::warn("{}: {}", library, Printable(text));
}

void SetUpLibraries() {
  // It is on even in release builds of Abseil, and costs a fifth of the calls a second.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  gpr_set_log_function([](gpr_log_func_args* line) {
    // A failure to listen is reported in plainer words.
    const std::string_view text = line->message;
    if (text.find("No address added") == text.npos) LogForLibrary("gRPC", text);
  });
  google::protobuf::SetLogHandler([](google::protobuf::LogLevel, const char*, int,
                                     const std::string& text) { LogForLibrary("Protobuf", text); });
}

}  // namespace

struct GrpcServer::State {
  State(Service& service, const Access& given, size_t max_queries)
      : access(given), handlers(service, given, max_queries) {}

  const Access& access;
  Handlers handlers;
  std::unique_ptr<grpc::Server> server;
};

GrpcServer::GrpcServer(Service& service, const Access& access, size_t max_queries) {
  SetUpLibraries();
  state_ = std::make_unique<State>(service, access, max_queries);
}

GrpcServer::~GrpcServer() { Stop({}); }

absl::StatusOr<Address> GrpcServer::Start(Address address) {
  grpc::ServerBuilder builder;
  int port = 0;
  builder.AddListeningPort(address.ToString(), Credentials(state_->access), &port);
  builder.RegisterService(&state_->handlers);
  builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
  // Otherwise two daemons share a port in silence.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
  // Frees the lists of a watcher that vanished, and lets clients ping idle connections in turn.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 5'000);
  state_->server = builder.BuildAndStart();
  if (!state_->server) return address.ListenError("--listen");
  SetServing(false);
  address.port = port;
  return address;
}

void GrpcServer::SetServing(bool serving) {
  grpc::HealthCheckServiceInterface& health = *state_->server->GetHealthCheckService();
  health.SetServingStatus(serving);
  health.SetServingStatus(v1::LinkPredictor::service_full_name(), serving);
}

void GrpcServer::Stop(std::chrono::milliseconds grace) {
  if (!state_->server) return;
  state_->handlers.EndWatchStreams();
  state_->server->Shutdown(std::chrono::system_clock::now() + grace);
  state_->server.reset();
}

}  // namespace linkcast
