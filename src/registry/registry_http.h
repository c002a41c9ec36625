// GET requests to the servers of a schema registry, through libcurl. For one thread.
#pragma once

#include <functional>
#include <memory>
#include <stop_token>
#include <string>
#include <string_view>

#include "base/status.h"
#include "registry/registry_options.h"

namespace linkcast {

struct RegistryReply {
  int status = 0;
  std::string body;
};

// Takes a path such as "/schemas/ids/7". It fails if no reply came, with a cause that is safe to
// print and has the same words each time.
using RegistryGet = std::function<absl::StatusOr<RegistryReply>(const std::string& path)>;

// It keeps to a server while that answers, and tries the others when it does not. Redirections are
// not followed, so credentials go nowhere else. `stop` ends a request within a second.
RegistryGet HttpRegistryGet(std::shared_ptr<const RegistryOptions> options, std::stop_token stop);

}  // namespace linkcast
