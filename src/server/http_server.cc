// libmicrohttpd calls OnRequest() several times for one request: when the headers have come, for
// each part of the body, and when all is there. Then the route's handler runs. If it has not
// responded when it returns, the connection is suspended; its response resumes the connection, and
// one more call of OnRequest() sends it.

#include "server/http_server.h"

#include <absl/strings/numbers.h>
#include <microhttpd.h>
#include <sys/resource.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <map>
#include <string_view>
#include <utility>
#include <vector>

#include "base/mutex.h"
#include "base/parallel.h"
#include "base/text.h"
#include "event/input_limits.h"
#include "server/http_connections.h"
#include "server/http_tls.h"
#include "server/origins.h"
#include "service/gate.h"

namespace linkcast {
namespace {

constexpr size_t kMaxConnections = 1024;
// Room for those that have been ended and are not closed yet.
constexpr unsigned kSpareConnections = 128;
constexpr int kMaxHttpThreads = 8;
// All that the library keeps for a connection. A request's line and headers must fit in it.
constexpr size_t kConnectionBytes = 64 << 10;
// For the bodies of all requests together, and again for those of responses. They are counted in
// whole blocks, rounded down, so that a small request is never refused for the sake of large ones.
constexpr size_t kBlockBytes = 64 << 10;
constexpr size_t kMaxBlocks = (64 << 20) / kBlockBytes;
constexpr char kTlsVersions[] = "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1";

using HttpStage = HttpConnections::Stage;

// Leaves half of the process's file descriptors to gRPC, Kafka and the state folder.
size_t ConnectionLimit() {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  return std::min<size_t>(kMaxConnections, files.rlim_cur / 2);
}

std::string_view HeaderOf(MHD_Connection* link, const char* name) {
  const char* value = MHD_lookup_connection_value(link, MHD_HEADER_KIND, name);
  return value == nullptr ? "" : value;
}

HttpFields ParamsOf(MHD_Connection* link) {
  HttpFields params;
  const auto add = [](void* all, MHD_ValueKind, const char* name, size_t name_size,
                      const char* value, size_t value_size) {
    if (name_size == 0 && value_size == 0) return MHD_YES;  // Between two ampersands.
    static_cast<HttpFields*>(all)->emplace_back(std::string_view(name, name_size),
                                                std::string_view(value, value_size));
    return MHD_YES;
  };
  MHD_get_connection_values_n(link, MHD_GET_ARGUMENT_KIND, add, &params);
  return params;
}

// Null without TLS.
gnutls_session_t SessionOf(MHD_Connection* link) {
  const MHD_ConnectionInfo* info =
      MHD_get_connection_info(link, MHD_CONNECTION_INFO_GNUTLS_SESSION);
  return info == nullptr ? nullptr : static_cast<gnutls_session_t>(info->tls_session);
}

HttpConnections::Connection& ConnectionOf(MHD_Connection* link) {
  return *static_cast<HttpConnections::Connection*>(
      MHD_get_connection_info(link, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context);
}

HttpResponse BodyTooLarge() {
  return HttpResponse::Failure(
      413, fmt::format("the body is over the limit of {} bytes; split it", kMaxMessageBytes));
}

HttpResponse TooManyBodies() {
  return HttpResponse::Failure(
      429, "overloaded: too many large bodies are in transit; retry with backoff");
}

// One request and its response.
struct HttpExchange {
  // Set by the handler's response and by the suspension, whichever comes first.
  enum Outcome : uint8_t { kPending, kResponded, kSuspended };

  const HttpRoute* route = nullptr;
  HttpRequest request;
  size_t body_bytes = 0;  // With those that were thrown away.
  std::vector<Gate::Pass> blocks;

  bool is_api = false;
  bool takes_gzip = false;
  std::string allowed_origin;
  std::optional<HttpResponse> response;  // The handler runs only if there is none yet.
  std::atomic<Outcome> outcome = kPending;
};

}  // namespace

class HttpServer::State {
 public:
  State(const Access& access, const TokenFiles& tokens)
      : access_(access), tokens_(tokens), tls_(access) {}

  // The library must not be stopped while a connection is suspended.
  ~State() {
    {
      MutexLock lock(mutex_);
      stopping_ = true;
      while (handlers_ > 0) lock.Wait(no_handlers_);
    }
    if (daemon_ != nullptr) MHD_stop_daemon(daemon_);
  }

  void Route(std::string path, HttpRoute route) { routes_[std::move(path)] = std::move(route); }
  absl::Status CheckTlsFiles() { return access_.tls() ? tls_.Refresh() : absl::OkStatus(); }

  absl::StatusOr<Address> Start(const Address& address) {
    RETURN_IF_ERROR(CheckTlsFiles());
    address_ = address;
    ASSIGN_OR_RETURN(const int socket, address_.Listen("--http"));
    const auto number = [](size_t value) { return static_cast<intptr_t>(value); };
    const auto function = [](auto* pointer) { return reinterpret_cast<intptr_t>(pointer); };
    std::vector<MHD_OptionItem> options = {
        {MHD_OPTION_LISTEN_SOCKET, socket},
        {MHD_OPTION_CONNECTION_LIMIT, number(ConnectionLimit() + kSpareConnections)},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, number(kConnectionBytes)},
        {MHD_OPTION_NOTIFY_CONNECTION, function(OnConnection), this},
        {MHD_OPTION_NOTIFY_COMPLETED, function(OnCompleted), this}};
    if (const int threads = std::min(ResolveThreads(0), kMaxHttpThreads); threads > 1) {
      options.push_back({MHD_OPTION_THREAD_POOL_SIZE, threads});
    }
    unsigned flags = MHD_USE_EPOLL_INTERNAL_THREAD | MHD_ALLOW_SUSPEND_RESUME;
    if (access_.tls()) {
      // The library wants a certificate to start with. OnConnection() replaces it each time.
      first_pem_ = tls_.pem();
      flags |= MHD_USE_TLS;
      options.push_back({MHD_OPTION_HTTPS_MEM_CERT, 0, first_pem_.certificate.data()});
      options.push_back({MHD_OPTION_HTTPS_MEM_KEY, 0, first_pem_.key.data()});
      options.push_back({MHD_OPTION_HTTPS_PRIORITIES, 0, const_cast<char*>(kTlsVersions)});
    }
    options.push_back({MHD_OPTION_END});
    daemon_ = MHD_start_daemon(flags, 0, nullptr, nullptr, OnRequest, this, MHD_OPTION_ARRAY,
                               options.data(), MHD_OPTION_END);
    if (daemon_ == nullptr) return absl::InternalError("cannot start the HTTP server");
    return address_;
  }

 private:
  static void OnConnection(void* server, MHD_Connection* link, void** context,
                           MHD_ConnectionNotificationCode event) {
    State& self = *static_cast<State*>(server);
    if (event == MHD_CONNECTION_NOTIFY_CLOSED) {
      return self.connections_.Remove(*static_cast<HttpConnections::Connection*>(*context));
    }
    HttpConnections::Connection& connection = self.connections_.Add(
        MHD_get_connection_info(link, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd);
    if (self.access_.tls()) connection.credentials = self.tls_.Equip(SessionOf(link));
    *context = &connection;
  }

  static MHD_Result OnRequest(void* server, MHD_Connection* link, const char* path,
                              const char* method, const char* /*version*/, const char* part,
                              size_t* part_size, void** context) {
    State& self = *static_cast<State*>(server);
    auto* exchange = static_cast<HttpExchange*>(*context);
    if (exchange == nullptr) {
      *context = exchange = new HttpExchange;
      if (self.Begin(link, path, method, *exchange)) return MHD_YES;
    } else if (*part_size > 0) {
      self.TakeBodyPart({part, std::exchange(*part_size, 0)}, *exchange);
      return MHD_YES;
    }
    if (!exchange->response && !self.RunHandler(link, *exchange)) return MHD_YES;
    return self.Send(link, *exchange);
  }

  static void OnCompleted(void* /*server*/, MHD_Connection* link, void** context,
                          MHD_RequestTerminationCode /*cause*/) {
    delete static_cast<HttpExchange*>(std::exchange(*context, nullptr));
    ConnectionOf(link).Enter(HttpStage::kIdle);
  }

  // Judges a request by its headers, and returns whether to read the rest of it. To respond without
  // doing so closes the connection.
  bool Begin(MHD_Connection* link, std::string_view path, std::string_view method,
             HttpExchange& exchange) {
    ConnectionOf(link).Enter(HttpStage::kReadingBody);
    exchange.is_api = path.starts_with("/v1/");
    exchange.takes_gzip = HeaderOf(link, "Accept-Encoding").find("gzip") != std::string_view::npos;
    const std::string_view origin = HeaderOf(link, "Origin");
    if (IsAllowedOrigin(access_, origin)) exchange.allowed_origin = origin;
    exchange.response = ChooseRoute(link, path, method, exchange);

    uint64_t length = 0;
    const bool sized = absl::SimpleAtoi(std::string(HeaderOf(link, "Content-Length")), &length);
    if (!(sized && length > 0) && HeaderOf(link, "Transfer-Encoding").empty()) return true;
    if (exchange.response || !exchange.request.access.ok()) return false;
    const std::string_view encoding = HeaderOf(link, "Content-Encoding");
    if (sized && length > kMaxMessageBytes) {
      exchange.response = BodyTooLarge();
    } else if (!encoding.empty() && encoding != "identity") {
      exchange.response = HttpResponse::Failure(415, "send the body without a Content-Encoding");
    }
    return !exchange.response;
  }

  // Gives the response if no handler is to run.
  std::optional<HttpResponse> ChooseRoute(MHD_Connection* link, std::string_view path,
                                          std::string_view method, HttpExchange& exchange) const {
    const auto found = routes_.find(path);
    if (found == routes_.end()) return HttpResponse::Failure(404, "no such page");
    const HttpRoute& route = found->second;
    if (route.permission) {
      const absl::Status status = CheckProvenance(access_, address_,
                                                  {.origin = HeaderOf(link, "Origin"),
                                                   .host = HeaderOf(link, "Host"),
                                                   .any_host = route.any_host,
                                                   .fetch_site = HeaderOf(link, "Sec-Fetch-Site")});
      if (!status.ok()) return HttpResponse::FromError(status);
    }
    const bool posts = route.verb == HttpRoute::kPost;
    const char* methods = posts ? "POST" : "GET, HEAD";
    if (method == "OPTIONS" && !exchange.allowed_origin.empty()) {
      return HttpResponse{
          .status = 204,
          .headers = {{"Access-Control-Allow-Methods", methods},
                      {"Access-Control-Allow-Headers", "Authorization, Content-Type"},
                      {"Access-Control-Max-Age", "600"}}};
    }
    if (posts ? method != "POST" : method != "GET" && method != "HEAD") {
      HttpResponse refusal = HttpResponse::Failure(405, posts ? "use POST" : "use GET");
      refusal.headers.emplace_back("Allow", methods);
      return refusal;
    }
    exchange.route = &route;
    if (route.permission) exchange.request.access = Authorize(link, *route.permission);
    return std::nullopt;
  }

  absl::Status Authorize(MHD_Connection* link, Permission permission) const {
    if (access_.mutual_tls() && !HttpTls::HasClientCertificate(SessionOf(link))) {
      return absl::PermissionDeniedError("this needs a client certificate");
    }
    return tokens_.Check(permission, HeaderOf(link, "Authorization"));
  }

  // The library takes no response in the middle of a body, so the rest of one that is refused is
  // read and thrown away, until the connection's deadline at most.
  void TakeBodyPart(std::string_view part, HttpExchange& exchange) {
    if (exchange.response) return;
    const size_t blocks_before = exchange.body_bytes / kBlockBytes;
    exchange.body_bytes += part.size();
    absl::StatusOr<Gate::Pass> pass =
        request_blocks_.Enter(exchange.body_bytes / kBlockBytes - blocks_before);
    if (exchange.body_bytes > kMaxMessageBytes || !pass.ok()) {
      exchange.response = pass.ok() ? BodyTooLarge() : TooManyBodies();
      std::string().swap(exchange.request.body);
      exchange.blocks.clear();
      return;
    }
    if (exchange.body_bytes / kBlockBytes > blocks_before)
      exchange.blocks.push_back(*std::move(pass));
    exchange.request.body += part;
  }

  // Returns whether the response is there. If not, the connection is suspended until it is.
  bool RunHandler(MHD_Connection* link, HttpExchange& exchange) {
    if (!BeginHandler()) {
      exchange.response = HttpResponse::Failure(503, "the daemon is stopping");
      return true;
    }
    HttpConnections::Connection& connection = ConnectionOf(link);
    connection.Enter(HttpStage::kWorking);
    exchange.request.params = ParamsOf(link);
    exchange.request.content_type = HeaderOf(link, "Content-Type");
    exchange.request.gone = [this, &connection] { return stopping_ || connection.abandoned(); };
    const auto resume = [this, link] {
      MHD_resume_connection(link);
      EndHandler();
    };
    exchange.route->handler(exchange.request, [&exchange, resume](HttpResponse response) {
      if (exchange.takes_gzip) Gzip(response);
      exchange.response = std::move(response);
      // From here on, the exchange may be gone.
      if (exchange.outcome.exchange(HttpExchange::kResponded) == HttpExchange::kSuspended) resume();
    });
    if (exchange.outcome == HttpExchange::kResponded) {
      EndHandler();
      return true;
    }
    MHD_suspend_connection(link);
    if (exchange.outcome.exchange(HttpExchange::kSuspended) == HttpExchange::kResponded) resume();
    return false;
  }

  bool BeginHandler() {
    const MutexLock lock(mutex_);
    if (!stopping_) ++handlers_;
    return !stopping_;
  }

  void EndHandler() {
    const MutexLock lock(mutex_);
    if (--handlers_ == 0) no_handlers_.notify_all();
  }

  MHD_Result Send(MHD_Connection* link, HttpExchange& exchange) {
    ConnectionOf(link).Enter(HttpStage::kSending);
    HttpResponse& response = *exchange.response;
    if (const size_t blocks = response.body.size() / kBlockBytes; blocks > 0) {
      absl::StatusOr<Gate::Pass> pass = response_blocks_.Enter(std::min(blocks, kMaxBlocks));
      if (pass.ok()) {
        exchange.blocks.push_back(*std::move(pass));
      } else {
        response = TooManyBodies();
      }
    }
    WordError(response, exchange.is_api);
    // The exchange outlives the sending. A Range header is ignored, so the body is always whole.
    MHD_Response* message = MHD_create_response_from_buffer(
        response.body.size(), response.body.data(), MHD_RESPMEM_PERSISTENT);
    if (message == nullptr) return MHD_NO;
    const auto add = [&](const char* name, const char* value) {
      MHD_add_response_header(message, name, value);
    };
    add("Content-Type", response.content_type.c_str());
    add("Cache-Control", "no-store");
    add("X-Content-Type-Options", "nosniff");
    if (!exchange.allowed_origin.empty()) {
      add("Access-Control-Allow-Origin", exchange.allowed_origin.c_str());
      add("Vary", "Origin");
    }
    for (const auto& [name, value] : response.headers) add(name.c_str(), value.c_str());
    const MHD_Result queued = MHD_queue_response(link, response.status, message);
    MHD_destroy_response(message);
    return queued;
  }

  const Access& access_;
  const TokenFiles& tokens_;
  HttpTls tls_;
  HttpTls::Pem first_pem_;
  Address address_;
  std::map<std::string, HttpRoute, std::less<>> routes_;
  HttpConnections connections_{ConnectionLimit()};
  Gate request_blocks_{kMaxBlocks, "blocks of requests"};
  Gate response_blocks_{kMaxBlocks, "blocks of responses"};
  MHD_Daemon* daemon_ = nullptr;

  Mutex mutex_;
  std::atomic<bool> stopping_ = false;           // Set under the mutex.
  size_t handlers_ ABSL_GUARDED_BY(mutex_) = 0;  // Those whose connection is not resumed yet.
  std::condition_variable no_handlers_;
};

HttpServer::HttpServer(const Access& access, const TokenFiles& tokens)
    : state_(std::make_unique<State>(access, tokens)) {}
HttpServer::~HttpServer() = default;

void HttpServer::Route(std::string path, HttpRoute route) {
  state_->Route(std::move(path), std::move(route));
}

void HttpServer::Route(std::string path, Audience audience,
                       std::function<HttpResponse(const HttpRequest&)> answer) {
  HttpRoute route{.any_host = true};
  if (audience == Audience::kReaders) route.permission = Permission::kRead;
  route.handler = [answer = std::move(answer)](const HttpRequest& request, const Respond& respond) {
    respond(request.access.ok() ? answer(request) : HttpResponse::FromError(request.access));
  };
  Route(std::move(path), std::move(route));
}

absl::StatusOr<Address> HttpServer::Start(const Address& address) { return state_->Start(address); }
absl::Status HttpServer::CheckTlsFiles() { return state_->CheckTlsFiles(); }

}  // namespace linkcast
