#include "cli/client.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <cstdlib>
#include <thread>

#include "base/mutex.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/text_file.h"
#include "linkcast/v1/linkcast.grpc.pb.h"
#include "server/library_log.h"
#include "server/messages.h"

namespace linkcast::cli {
namespace {

using namespace std::chrono_literals;  // NOLINT(google-build-using-namespace)
using std::chrono::system_clock;
using Stub = v1::LinkPredictor::Stub;

constexpr size_t kMaxCredentialBytes = 1 << 20;
constexpr std::chrono::milliseconds kConnectTimeout = 5s;
constexpr std::chrono::milliseconds kConnectPause = 50ms;
// How long to go on trying a daemon that is overloaded or still catching up.
constexpr std::chrono::milliseconds kPatience = 5s;
// Finds a watched daemon that has vanished. gRPC servers hang up on pings under 5 minutes apart.
constexpr std::chrono::milliseconds kKeepalive = 6min;

// gRPC tells why a TLS handshake failed only in its log.
class GrpcLog {
 public:
  static void Capture() {
    if (std::getenv("GRPC_VERBOSITY") != nullptr) return;
    SetLibraryLogHandler([](std::string_view /*library*/, std::string_view text) {
      const MutexLock lock(mutex_);
      if (Kept().empty()) Kept() = text;
    });
  }
  static std::string FirstError() {
    const MutexLock lock(mutex_);
    return Kept();
  }

 private:
  // Never freed, since gRPC's threads outlive main().
  static std::string& Kept() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    static std::string& first_error = *new std::string;
    return first_error;
  }

  static inline Mutex mutex_;
};

absl::StatusOr<std::string> ReadPem(const std::string& path) {
  if (path.empty()) return std::string();
  ASSIGN_OR_RETURN(std::string pem, ReadTextFile(path, kMaxCredentialBytes));
  if (pem.find("-----BEGIN ") == pem.npos) {
    return InvalidArgument("{} is not a PEM file: it has no BEGIN line", Printable(path));
  }
  return pem;
}

bool UsesTls(const ConnectionFlags& connection) {
  return connection.tls || !connection.ca_file.empty() || !connection.cert_file.empty();
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> Credentials(
    const ConnectionFlags& connection) {
  if (!UsesTls(connection)) return grpc::InsecureChannelCredentials();
  grpc::SslCredentialsOptions options;
  ASSIGN_OR_RETURN(options.pem_root_certs, ReadPem(connection.ca_file));
  ASSIGN_OR_RETURN(options.pem_cert_chain, ReadPem(connection.cert_file));
  ASSIGN_OR_RETURN(options.pem_private_key, ReadPem(connection.key_file));
  return grpc::SslCredentials(options);
}

absl::StatusOr<std::string> ReadToken(const std::string& path) {
  if (path.empty()) return std::string();
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path, kMaxCredentialBytes));
  const std::string_view token = Trim(text);
  // gRPC aborts on metadata that is not printable ASCII.
  if (token.empty() || !std::ranges::all_of(token, [](char c) { return c > ' ' && c < 0x7F; })) {
    return InvalidArgument("{} must hold one token: printable ASCII with no blanks",
                           Printable(path));
  }
  return std::string(token);
}

grpc::ChannelArguments ChannelArguments(std::string_view server) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  // A new channel would otherwise inherit the backoff of the one before.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepalive.count());
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  if (server.starts_with("127.") || server.starts_with("localhost:") ||
      server.starts_with("[::1]:")) {
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  }
  return arguments;
}

bool AwaitConnection(grpc::Channel& channel, system_clock::time_point deadline) {
  for (;;) {
    const grpc_connectivity_state state = channel.GetState(/*try_to_connect=*/true);
    if (state == GRPC_CHANNEL_READY) return true;
    if (state == GRPC_CHANNEL_TRANSIENT_FAILURE) return false;
    if (!channel.WaitForStateChange(state, deadline)) return false;
  }
}

}  // namespace

void ConnectionFlags::Declare(Flags& flags) {
  flags.Custom("--server", "HOST:PORT", "The daemon's gRPC address", [this](std::string_view text) {
    const size_t colon = text.rfind(':');
    if (colon == text.npos || colon == 0 || text.find('/') != text.npos ||
        ParseCount(text.substr(colon + 1), 65535).value_or(0) == 0) {
      return InvalidArgument("expected an address such as 127.0.0.1:50051, not {}", Quoted(text));
    }
    server = text;
    return absl::OkStatus();
  });
  flags.Add("--token-file", &token_file, "The bearer token to send").Value("FILE");
  flags.Add("--tls", &tls, "Use TLS, trusting the system's authorities");
  flags.Add("--tls-ca", &ca_file, "Use TLS, trusting this authority").Value("FILE");
  flags.Add("--tls-cert", &cert_file, "The client's certificate, for mutual TLS").Value("FILE");
  flags.Add("--tls-key", &key_file, "Its private key").Value("FILE");
  flags.Add("--timeout", &timeout, "Give up on a call that takes longer").Default("");
}

absl::Status ConnectionFlags::Check(const Flags& flags) const {
  for (const char* name :
       {"--token-file", "--tls", "--tls-ca", "--tls-cert", "--tls-key", "--timeout"}) {
    if (server.empty() && flags.Given(name)) return UsageError("{} needs --server", name);
  }
  if (cert_file.empty() != key_file.empty()) {
    return UsageError("give --tls-cert and --tls-key together");
  }
  return absl::OkStatus();
}

struct Client::State {
  void Prepare(grpc::ClientContext& context, std::chrono::milliseconds timeout) const {
    if (!token.empty()) context.AddMetadata("authorization", "Bearer " + token);
    if (timeout > 0ms) context.set_deadline(system_clock::now() + timeout);
  }

  bool WorthRetrying(const grpc::Status& status) const {
    if (status.error_code() == grpc::StatusCode::UNAVAILABLE) {
      return channel->GetState(false) == GRPC_CHANNEL_READY;
    }
    return status.error_code() == grpc::StatusCode::RESOURCE_EXHAUSTED &&
           status.error_message().find("larger than max") == std::string::npos;
  }

  absl::Status Explained(const grpc::Status& status) const {
    if (status.ok()) return absl::OkStatus();
    const auto code = static_cast<absl::StatusCode>(status.error_code());
    const std::string address = Printable(flags.server);
    const std::string message = Printable(status.error_message());
    switch (code) {
      case absl::StatusCode::kInvalidArgument:
        return UsageError("the daemon at {} refused the request: {}", address, message);
      case absl::StatusCode::kUnauthenticated:
      case absl::StatusCode::kPermissionDenied:
        return Error(code, "the daemon at {} refused access: {}; check --token-file", address,
                     message);
      case absl::StatusCode::kDeadlineExceeded:
        return Error(code, "the daemon at {} did not answer in time; raise --timeout", address);
      case absl::StatusCode::kUnavailable:
        return Error(code, "the daemon at {} is unavailable: {}; try again once it is ready",
                     address, message);
      case absl::StatusCode::kUnimplemented:
        return Error(code, "{} lacks this call; is it a linkcast daemon of this release?", address);
      default:
        return Error(code, "the daemon at {} failed: {}", address, message);
    }
  }

  // Why the channel is not connected. Empty if nothing has answered.
  std::string Cause() const {
    std::string cause = GrpcLog::FirstError();
    if (cause.empty() && channel->GetState(false) == GRPC_CHANNEL_TRANSIENT_FAILURE) {
      // Only a call tells why the channel failed. Its message ends with the root cause.
      grpc::ClientContext context;
      context.set_deadline(system_clock::now() + 1s);
      v1::GetStatusResponse response;
      cause = stub->GetStatus(&context, {}, &response).error_message();
      if (const size_t colon = cause.rfind(": "); colon != cause.npos) cause.erase(0, colon + 2);
    }
    return cause;
  }

  absl::Status Unreachable(const std::string& cause) const {
    return Error(absl::StatusCode::kUnavailable,
                 "cannot connect to {}: {}\nCheck that 'linkcast serve' is running with this gRPC "
                 "address, and {}.",
                 Printable(flags.server), cause.empty() ? "no answer" : Printable(cause),
                 UsesTls(flags) ? "that --tls-ca, --tls-cert and --tls-key suit it"
                                : "pass --tls or --tls-ca if it uses TLS");
  }

  // Repeats `attempt` while the daemon sheds it, or until `begun` is set.
  absl::Status Persist(const std::function<grpc::Status()>& attempt, const bool& begun) const {
    const auto patience = flags.timeout > 0ms ? flags.timeout : kPatience;
    const auto give_up = std::chrono::steady_clock::now() + patience;
    for (std::chrono::milliseconds pause = 20ms;; pause = std::min(2 * pause, 500ms)) {
      const grpc::Status status = attempt();
      if (begun || !WorthRetrying(status) || std::chrono::steady_clock::now() + pause > give_up) {
        return Explained(status);
      }
      std::this_thread::sleep_for(pause);
    }
  }

  template <typename Reply, typename Request, typename RequestProto, typename ReplyProto>
  absl::StatusOr<Reply> Call(grpc::Status (Stub::*method)(grpc::ClientContext*, const RequestProto&,
                                                          ReplyProto*),
                             const Request& request) const {
    RequestProto message;
    ToProto(request, message);
    ReplyProto response;
    const auto attempt = [&] {
      grpc::ClientContext context;
      Prepare(context, flags.timeout);
      return (*stub.*method)(&context, message, &response);
    };
    RETURN_IF_ERROR(Persist(attempt, /*begun=*/false));
    return FromProto(response);
  }

  template <typename Reply, typename Request, typename RequestProto, typename ReplyProto>
  absl::Status ReadStream(std::unique_ptr<grpc::ClientReader<ReplyProto>> (Stub::*open)(
                              grpc::ClientContext*, const RequestProto&),
                          const Request& request, std::chrono::milliseconds timeout,
                          const std::function<absl::Status(const Reply&)>& on_reply) const {
    RequestProto message;
    ToProto(request, message);
    absl::Status handled;
    bool begun = false;
    const auto attempt = [&] {
      grpc::ClientContext context;
      Prepare(context, timeout);
      const auto reader = (*stub.*open)(&context, message);
      for (ReplyProto response; reader->Read(&response); begun = true) {
        if (handled.ok()) handled = on_reply(FromProto(response));
        if (!handled.ok()) context.TryCancel();
      }
      return reader->Finish();
    };
    const absl::Status ended = Persist(attempt, begun);
    return handled.ok() ? ended : handled;
  }

  ConnectionFlags flags;
  std::string token;
  std::shared_ptr<grpc::Channel> channel;
  std::unique_ptr<Stub> stub;
};

absl::StatusOr<Client> Client::Connect(const ConnectionFlags& connection) {
  GrpcLog::Capture();
  auto state = std::make_unique<State>();
  state->flags = connection;
  ASSIGN_OR_RETURN(state->token, ReadToken(connection.token_file));
  ASSIGN_OR_RETURN(const auto credentials, Credentials(connection));
  const auto deadline =
      system_clock::now() + (connection.timeout > 0ms ? connection.timeout : kConnectTimeout);
  // A daemon that has just been started refuses connections. No other failure mends by waiting.
  std::string cause;
  do {
    // With no scheme, gRPC would take a host named "unix" or "dns" for one.
    state->channel = grpc::CreateCustomChannel("dns:///" + connection.server, credentials,
                                               ChannelArguments(connection.server));
    state->stub = v1::LinkPredictor::NewStub(state->channel);
    if (AwaitConnection(*state->channel, deadline)) return Client(std::move(state));
    if (std::string latest = state->Cause(); !latest.empty()) cause = std::move(latest);
    if (cause.find("Connection refused") == cause.npos) break;
    std::this_thread::sleep_for(kConnectPause);
  } while (system_clock::now() < deadline);
  return state->Unreachable(cause);
}

Client::Client(std::unique_ptr<State> state) : state_(std::move(state)) {}
Client::Client(Client&&) noexcept = default;
Client& Client::operator=(Client&&) noexcept = default;
Client::~Client() = default;

absl::StatusOr<RecommendedLists> Client::BatchRecommend(const RecommendRequests& requests) {
  return state_->Call<RecommendedLists>(&Stub::BatchRecommend, requests);
}

absl::StatusOr<NamedLists> Client::BatchTopK(const ListRequests& requests) {
  return state_->Call<NamedLists>(&Stub::BatchTopK, requests);
}

absl::StatusOr<NamedScores> Client::Score(const ScoreRequest& request) {
  return state_->Call<NamedScores>(&Stub::Score, request);
}

absl::StatusOr<Receipt> Client::Ingest(std::span<const Event> events) {
  return state_->Call<Receipt>(&Stub::Ingest, events);
}

absl::StatusOr<DaemonStatus> Client::GetStatus() {
  return state_->Call<DaemonStatus>(&Stub::GetStatus, NoRequest());
}

absl::Status Client::ListEdges(EdgesRequest request,
                               const std::function<absl::Status(const EdgePage&)>& on_page) {
  return state_->ReadStream(&Stub::ListEdges, request, state_->flags.timeout, on_page);
}

absl::Status Client::Watch(const ListRequests& requests,
                           const std::function<absl::Status(const NamedList&)>& on_list) {
  return state_->ReadStream(&Stub::Watch, requests, 0ms, on_list);
}

}  // namespace linkcast::cli
