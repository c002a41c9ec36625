#include "server/http_server.h"

#include <httplib.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <optional>
#include <system_error>
#include <thread>

#include "base/text.h"
#include "base/threads.h"

namespace linkcast {
namespace {

constexpr size_t kThreads = 16;
constexpr size_t kMaxWaitingConnections = 64;
constexpr time_t kClientPatienceSeconds = 2;

// The library's own queue has no bound. With this one, further clients wait in the kernel.
class BoundedQueue : public httplib::TaskQueue {
 public:
  void enqueue(std::function<void()> job) override { pool_->Submit(std::move(job)); }
  void shutdown() override { pool_.reset(); }

 private:
  std::optional<WorkerPool> pool_{std::in_place, kThreads, kMaxWaitingConnections};
};

absl::Status TlsFileError(std::string_view flag, const std::string& path, std::string_view wanted) {
  const unsigned long error = ERR_peek_error();
  const char* reason = ERR_reason_error_string(error);
  const std::string cause = ERR_SYSTEM_ERROR(error)
                                ? std::generic_category().message(ERR_GET_REASON(error))
                                : (reason != nullptr ? reason : "unreadable");
  return InvalidArgument("cannot use {} {}: {}; it must hold {} in PEM form", flag,
                         Quoted(path, path.size()), cause, wanted);
}

// Reads the files for each handshake, so that a renewed certificate needs no restart.
int UseCurrentCertificate(SSL* connection, void* argument) {
  const Access& access = *static_cast<const Access*>(argument);
  return SSL_use_certificate_chain_file(connection, access.cert_file.c_str()) == 1 &&
         SSL_use_PrivateKey_file(connection, access.key_file.c_str(), SSL_FILETYPE_PEM) == 1;
}

absl::Status SetUpTls(const Access& access, SSL_CTX* context) {
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  // Otherwise an encrypted key makes OpenSSL ask on the terminal.
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return 0; });
  if (SSL_CTX_use_certificate_chain_file(context, access.cert_file.c_str()) != 1) {
    return TlsFileError("--tls-cert", access.cert_file, "a certificate chain");
  }
  if (SSL_CTX_use_PrivateKey_file(context, access.key_file.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context) != 1) {
    return TlsFileError("--tls-key", access.key_file, "the certificate's unencrypted key");
  }
  SSL_CTX_set_cert_cb(context, UseCurrentCertificate, const_cast<Access*>(&access));
  if (!access.mutual_tls()) return absl::OkStatus();

  if (SSL_CTX_load_verify_locations(context, access.client_ca_file.c_str(), nullptr) != 1) {
    return TlsFileError("--tls-client-ca", access.client_ca_file, "CA certificates");
  }
  // A certificate must be valid if there is one. Probes have none, and need none for their routes.
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
  // Browsers resume sessions, which OpenSSL refuses for verified clients without this.
  const unsigned char kSessionContext[] = "linkcast";
  SSL_CTX_set_session_id_context(context, kSessionContext, sizeof(kSessionContext));
  return absl::OkStatus();
}

// The library prefers Brotli at its slowest setting, which takes seconds for a megabyte.
void AvoidBrotli(const httplib::Request& request) {
  const bool gzip = request.get_header_value("Accept-Encoding").find("gzip") != std::string::npos;
  httplib::Headers& headers = const_cast<httplib::Request&>(request).headers;
  headers.erase("Accept-Encoding");
  if (gzip) headers.emplace("Accept-Encoding", "gzip");
}

int HttpStatus(absl::StatusCode code) {
  switch (code) {
    case absl::StatusCode::kInvalidArgument:
      return 400;
    case absl::StatusCode::kUnauthenticated:
      return 401;
    case absl::StatusCode::kPermissionDenied:
      return 403;
    case absl::StatusCode::kNotFound:
      return 404;
    case absl::StatusCode::kResourceExhausted:
      return 429;
    case absl::StatusCode::kUnavailable:
      return 503;
    default:
      return 500;
  }
}

}  // namespace

HttpResponse HttpResponse::FromError(const absl::Status& status) {
  HttpResponse response{.status = HttpStatus(status.code()),
                        .body = fmt::format("{}\n", Message(status))};
  if (response.status == 401) response.headers.emplace_back("WWW-Authenticate", "Bearer");
  return response;
}

struct HttpServer::State {
  struct Target {
    Audience audience;
    Handler handler;
  };

  absl::Status CheckReader(const httplib::Request& request) const {
    if (access.mutual_tls() && SSL_get0_peer_certificate(request.ssl) == nullptr) {
      return absl::PermissionDeniedError("this needs a client certificate");
    }
    return access.Check(Permission::kRead, request.get_header_value("Authorization"));
  }

  HttpResponse Answer(const httplib::Request& request) const {
    const auto route = routes.find(request.path);
    if (route == routes.end()) return HttpResponse::FromError(absl::NotFoundError("no such page"));
    if (request.method != "GET" && request.method != "HEAD") {
      return {.status = 405, .body = "use GET\n", .headers = {{"Allow", "GET, HEAD"}}};
    }
    if (route->second.audience == Audience::kReaders) {
      if (const absl::Status status = CheckReader(request); !status.ok()) {
        return HttpResponse::FromError(status);
      }
    }
    return route->second.handler({request.params});
  }

  void Configure() {
    server->new_task_queue = [] { return new BoundedQueue; };
    // The default is SO_REUSEPORT, under which two daemons would share a port in silence.
    server->set_socket_options([this](socket_t socket) {
      listening_socket = socket;
      const int on = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
    });
    server->set_tcp_nodelay(true);
    // An open connection holds a thread.
    server->set_keep_alive_max_count(1);
    server->set_keep_alive_timeout(kClientPatienceSeconds);
    server->set_read_timeout(kClientPatienceSeconds);
    server->set_default_headers(
        {{"Cache-Control", "no-store"}, {"X-Content-Type-Options", "nosniff"}});
    // Routing here means that no request body is ever read.
    server->set_pre_routing_handler([this](const httplib::Request& in, httplib::Response& out) {
      AvoidBrotli(in);
      const HttpResponse response = Answer(in);
      out.status = response.status;
      for (const auto& [name, value] : response.headers) out.set_header(name, value);
      out.set_content(response.body, response.content_type);
      return httplib::Server::HandlerResponse::Handled;
    });
  }

  const Access& access;
  std::map<std::string, Target> routes;
  std::unique_ptr<httplib::Server> server;
  socket_t listening_socket = -1;
  std::atomic<bool> ended = false;
  std::thread listener;
};

HttpServer::HttpServer(const Access& access) : state_(new State{.access = access}) {}

HttpServer::~HttpServer() {
  if (!state_->listener.joinable()) return;
  // stop() does nothing before the listener has got going.
  while (!state_->server->is_running() && !state_->ended) std::this_thread::yield();
  state_->server->stop();
  state_->listener.join();
}

void HttpServer::Route(std::string path, Audience audience, Handler handler) {
  state_->routes[std::move(path)] = {audience, std::move(handler)};
}

absl::StatusOr<Address> HttpServer::Start(Address address) {
  if (state_->access.tls()) {
    absl::Status tls = absl::InternalError("cannot set up TLS");
    state_->server = std::make_unique<httplib::SSLServer>([&](SSL_CTX& context) {
      tls = SetUpTls(state_->access, &context);
      return tls.ok();
    });
    RETURN_IF_ERROR(tls);
  } else {
    state_->server = std::make_unique<httplib::Server>();
  }
  state_->Configure();

  httplib::Server& server = *state_->server;
  if (address.port == 0) {
    const int port = server.bind_to_any_port(address.host);
    if (port < 0) return address.ListenError("--http");
    address.port = port;
  } else if (!server.bind_to_port(address.host, address.port)) {
    return address.ListenError("--http");
  }
  // The library's backlog of 5 makes a browser's burst of connections wait for a retransmission.
  listen(state_->listening_socket, SOMAXCONN);
  state_->listener = std::thread([this] {
    state_->server->listen_after_bind();
    state_->ended = true;
  });
  return address;
}

}  // namespace linkcast
