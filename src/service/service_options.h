// All that an operator decides about a daemon, but for its transports.
#pragma once

#include <chrono>
#include <cstddef>
#include <optional>
#include <string>

#include "eval/monitor.h"
#include "publish/publish_options.h"
#include "query/queries.h"
#include "redis/address.h"
#include "service/engine.h"
#include "service/learning_options.h"

namespace linkcast {

struct SharedStoreOptions {
  RedisAddress address;
  bool adopts_edge_mode = false;  // The flags name none, so the store's holds.
  std::string dead_letter_file;   // Empty only logs them.
};

struct ServiceOptions {
  EngineOptions engine;
  // If set, the graph lives there. Of `engine` only the input and its sources then count.
  std::optional<SharedStoreOptions> store;
  Queries::Options queries;
  MonitorOptions monitor;
  LearningOptions learning;
  PublishOptions publish;
  std::chrono::milliseconds eval_interval = std::chrono::minutes(5);  // Zero turns it off.
  size_t max_watched_lists = 10'000;
  size_t max_queries = 256;  // Those running and those waiting.
};

}  // namespace linkcast
