// The daemon's life: listen, load the state, catch up, serve, drain, save.
#pragma once

#include <chrono>
#include <functional>
#include <stop_token>

#include "base/status.h"
#include "server/access.h"
#include "server/address.h"
#include "server/tokens.h"
#include "service/service.h"

namespace linkcast {

struct DaemonOptions {
  ServiceOptions service;
  Address grpc{"127.0.0.1", 50051};
  Address http{"127.0.0.1", 8080};
  Access access;
  Tokens tokens;  // What the token files of `access` hold at the start.
  // After a stop request: how long to keep answering while not ready, so that load balancers can
  // turn away, and then how long stopping may take.
  std::chrono::milliseconds drain{0};
  std::chrono::milliseconds shutdown_timeout = std::chrono::seconds(8);
};

struct DaemonHooks {
  // The state is loaded. Until then a stop request has no effect, and nothing needs saving.
  std::function<void()> opened;
  // Once, with the ports in use: when the daemon has caught up with its source, or sooner if that
  // is in trouble or takes long. Queries are answered either way.
  std::function<void(const Address& grpc, const Address& http)> announce;
  // The state is saved. What is left is teardown, which an unreachable broker can hold up.
  std::function<void()> saved;
};

// Returns after `stop`, or if it cannot start. The ports are taken first, so that a busy one leaves
// the state untouched.
absl::Status RunDaemon(const DaemonOptions& options, const DaemonHooks& hooks,
                       const std::stop_token& stop);

}  // namespace linkcast
