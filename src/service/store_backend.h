// The backend whose graph lives in Redis or Valkey, at ServiceOptions::store. It holds no graph:
// each query fetches what it needs. It writes the events that it is sent, and its share of the
// topics.
#pragma once

#include <memory>

#include "eval/monitor.h"
#include "service/backend.h"
#include "service/service_options.h"

namespace linkcast {

// Both must outlive it.
std::unique_ptr<Backend> MakeStoreBackend(const ServiceOptions& options, Monitor& monitor);

}  // namespace linkcast
