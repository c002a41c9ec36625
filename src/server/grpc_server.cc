#include "server/grpc_server.h"

#include <absl/synchronization/mutex.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <spdlog/spdlog.h>

#include <tuple>
#include <utility>

#include "base/text.h"
#include "event/input_limits.h"
#include "grpc/health/v1/health.pb.h"
#include "linkcast/v1/linkcast.grpc.pb.h"
#include "server/grpc_messages.h"
#include "server/grpc_streams.h"
#include "server/library_log.h"

namespace linkcast {
namespace {

using Bytes = grpc::ByteBuffer;
using Context = grpc::CallbackServerContext;
using Reactor = grpc::ServerUnaryReactor;

constexpr unsigned kCertificateRefreshSeconds = 1;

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
    WithMethods<Rpcs::WithRawCallbackMethod_Recommend, Rpcs::WithRawCallbackMethod_BatchRecommend,
                Rpcs::WithRawCallbackMethod_TopK, Rpcs::WithRawCallbackMethod_BatchTopK,
                Rpcs::WithRawCallbackMethod_Score, Rpcs::WithRawCallbackMethod_Watch,
                Rpcs::WithRawCallbackMethod_Ingest, Rpcs::WithRawCallbackMethod_GetStatus,
                Rpcs::WithRawCallbackMethod_ListEvaluations,
                Rpcs::WithRawCallbackMethod_ListEdges>::Type;

class Handlers final : public RawService {
  using Api = linkcast::Service;  // The base class has a Service of its own.

 public:
  Handlers(Api& service, const TokenFiles& tokens) : service_(service), tokens_(tokens) {}

  Reactor* Recommend(Context* context, const Bytes* in, Bytes* out) override {
    return Unary<v1::RecommendRequest, v1::RecommendResponse>(&Api::Recommend, context, in, out);
  }
  Reactor* BatchRecommend(Context* context, const Bytes* in, Bytes* out) override {
    return Unary<v1::BatchRecommendRequest, v1::BatchRecommendResponse>(&Api::BatchRecommend,
                                                                        context, in, out);
  }
  Reactor* TopK(Context* context, const Bytes* in, Bytes* out) override {
    return Unary<v1::TopKRequest, v1::TopKResponse>(&Api::TopK, context, in, out);
  }
  Reactor* BatchTopK(Context* context, const Bytes* in, Bytes* out) override {
    return Unary<v1::BatchTopKRequest, v1::BatchTopKResponse>(&Api::BatchTopK, context, in, out);
  }
  Reactor* Score(Context* context, const Bytes* in, Bytes* out) override {
    return Unary<v1::ScoreRequest, v1::ScoreResponse>(&Api::Score, context, in, out);
  }
  Reactor* Ingest(Context* context, const Bytes* in, Bytes* out) override {
    return Unary<v1::IngestRequest, v1::IngestResponse>(&Api::Ingest, context, in, out,
                                                        Permission::kWrite);
  }
  Reactor* GetStatus(Context* context, const Bytes* in, Bytes* out) override {
    return Unary<v1::GetStatusRequest, v1::GetStatusResponse>(&Api::GetStatus, context, in, out,
                                                              Permission::kStatus);
  }
  Reactor* ListEvaluations(Context* context, const Bytes* in, Bytes* out) override {
    return Unary<v1::ListEvaluationsRequest, v1::ListEvaluationsResponse>(&Api::ListEvaluations,
                                                                          context, in, out);
  }

  StreamReactor* Watch(Context* context, const Bytes* in) override {
    auto* stream = new WatchStream(watch_streams_, std::string(Authorization(*context)));
    stream->Subscribe(service_, StreamRequest<v1::WatchRequest, ListRequests>(*context, *in));
    return stream;
  }

  StreamReactor* ListEdges(Context* context, const Bytes* in) override {
    absl::StatusOr<std::unique_ptr<EdgePages>> pages =
        service_.ListEdges(StreamRequest<v1::ListEdgesRequest, EdgesRequest>(*context, *in));
    if (!pages.ok()) return new RefusedStream(pages.status());
    return new EdgeStream(*std::move(pages));
  }

  void EndWatchStreams() { watch_streams_.EndAll(); }
  void EndRevokedStreams() { watch_streams_.EndRevoked(tokens_); }

 private:
  static std::string_view Authorization(const Context& context) {
    const auto& metadata = context.client_metadata();
    const auto header = metadata.find("authorization");
    if (header == metadata.end()) return "";
    return {header->second.data(), header->second.size()};
  }

  absl::Status Authorize(const Context& context, Permission permission) const {
    return tokens_.Check(permission, Authorization(context));
  }

  const RequestLimits& limits() const { return service_.options().queries.limits; }

  template <typename RequestProto, typename ReplyProto, typename Request, typename Reply>
  Reactor* Unary(void (Api::*method)(Call<Request, Reply>), Context* context, const Bytes* in,
                 Bytes* out, Permission permission = Permission::kRead) {
    Reactor* reactor = context->DefaultReactor();
    const auto end = [reactor](const absl::Status& status) { reactor->Finish(ToGrpc(status)); };
    (service_.*
     method)({.caller = {.access = Authorize(*context, permission),
                         .request_bytes = in->Length(),
                         .gone = [context] { return context->IsCancelled(); },
                         .deadline = context->deadline(),
                         .end = end},
              .read = [this, in] { return ReadRequest<RequestProto, Request>(*in, limits()); },
              .write = [out](const Reply& reply) { return WriteReply<ReplyProto>(reply, *out); }});
    return reactor;
  }

  template <typename Proto, typename Request>
  absl::StatusOr<Request> StreamRequest(const Context& context, const Bytes& in) const {
    RETURN_IF_ERROR(Authorize(context, Permission::kRead));
    return ReadRequest<Proto, Request>(in, limits());
  }

  Api& service_;
  const TokenFiles& tokens_;
  WatchStream::Registry watch_streams_;
};

// A template, so that only the branch for this release of gRPC is compiled.
template <typename Options = grpc::experimental::TlsServerCredentialsOptions>
Options ReloadingTlsOptions(const Access& access) {
  const auto files = std::make_shared<grpc::experimental::FileWatcherCertificateProvider>(
      access.key_file, access.cert_file, access.client_ca_file, kCertificateRefreshSeconds);
  if constexpr (requires { Options::Create(files); }) {
    Options options = Options::Create(files).value();  // It refuses only a null provider.
    if (access.mutual_tls()) options.set_root_certificate_provider(files);
    return options;
  } else {
    Options options(files);
    options.watch_identity_key_cert_pairs();
    if (access.mutual_tls()) options.watch_root_certs();
    return options;
  }
}

std::shared_ptr<grpc::ServerCredentials> Credentials(const Access& access) {
  if (!access.tls()) return grpc::InsecureServerCredentials();
  auto options = ReloadingTlsOptions(access);
  if (access.mutual_tls()) {
    options.set_cert_request_type(GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  }
  return grpc::experimental::TlsServerCredentials(options);
}

// Clients can cause these lines at will, with a failed handshake for one.
void LogForLibrary(std::string_view library, std::string_view text) {
  // A failure to listen is reported in plainer words.
  if (text.find("No address added") != text.npos) return;
  static LogLimiter limiter;
  if (limiter.Admit()) spdlog::warn("{}: {}", library, Printable(text));
}

void SetUpLibraries() {
  // It is on even in release builds of Abseil, and costs a fifth of the calls a second.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  grpc::EnableDefaultHealthCheckService(true);
  // gRPC's health service comes without a description. This links one in, for reflection to find.
  std::ignore = grpc::health::v1::HealthCheckRequest::descriptor();
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  SetLibraryLogHandler(LogForLibrary);
}

}  // namespace

struct GrpcServer::State {
  State(Service& service, const Access& given, const TokenFiles& tokens)
      : access(given), handlers(service, tokens) {}

  const Access& access;
  Handlers handlers;
  std::unique_ptr<grpc::Server> server;
};

GrpcServer::GrpcServer(Service& service, const Access& access, const TokenFiles& tokens) {
  SetUpLibraries();
  state_ = std::make_unique<State>(service, access, tokens);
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

void GrpcServer::EndRevokedStreams() { state_->handlers.EndRevokedStreams(); }

void GrpcServer::Stop(std::chrono::milliseconds grace) {
  if (!state_->server) return;
  state_->handlers.EndWatchStreams();
  state_->server->Shutdown(std::chrono::system_clock::now() + grace);
  state_->server.reset();
}

}  // namespace linkcast
