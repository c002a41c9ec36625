// An event-driven HTTP server with keep-alive, over TLS if `access` has a certificate. A connection
// holds no thread, and what a client can make it wait for or keep in memory is bounded.
// docs/operations.md lists the limits.
//
// Handlers run on the few threads that serve all connections, so they must not block.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "base/status.h"
#include "server/access.h"
#include "server/address.h"
#include "server/http_message.h"
#include "server/tokens.h"

namespace linkcast {

struct HttpRoute {
  enum Verb : uint8_t { kGet, kPost };

  Verb verb = kGet;
  // With one, the route is closed to pages of other origins, and `request.access` says whether the
  // client has the token and, under mutual TLS, a certificate. The handler must heed it.
  std::optional<Permission> permission;
  // Answers whatever the Host header says. Programs reach the dashboard's routes through proxies.
  bool any_host = false;
  // `request` lasts until the handler responds, which it may do later and on another thread.
  std::function<void(const HttpRequest& request, Respond respond)> handler;
};

class HttpServer {
 public:
  enum class Audience : uint8_t {
    kAnyone,
    kReaders,  // For any route that shows node ids.
  };

  // Both must outlive the server.
  HttpServer(const Access& access, const TokenFiles& tokens);
  // Cancels the requests under way, and waits for their handlers to respond.
  ~HttpServer();

  // `path` must match exactly. Add every route before Start().
  void Route(std::string path, HttpRoute route);
  // A GET that is answered at once. `answer` runs only for its audience.
  void Route(std::string path, Audience audience,
             std::function<HttpResponse(const HttpRequest&)> answer);

  // Returns the address with the port that it got. Fails if the TLS files are unusable.
  absl::StatusOr<Address> Start(const Address& address);
  // Whether the TLS files are still usable. New connections get them as they are at the time.
  absl::Status CheckTlsFiles();

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace linkcast
