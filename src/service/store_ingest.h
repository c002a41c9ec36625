// Writes to the store the events that come without Kafka: those of Ingest calls, and of --load. No
// topic keeps them, so after an error it is for the sender to repeat them. Thread-safe.
#pragma once

#include <functional>
#include <span>

#include "base/mutex.h"
#include "base/status.h"
#include "event/event_batch.h"
#include "service/service_options.h"
#include "service/store_watch.h"
#include "shard/store_writer.h"

namespace linkcast {

class StoreIngest {
 public:
  // `options` and `watch` must outlive it. `before_write` is shown the events of each call.
  StoreIngest(const ServiceOptions& options, StoreWatch& watch,
              std::function<void(std::span<const Event>)> before_write);

  // Returns once the store has the events. After an error it may have any part of them.
  absl::StatusOr<IngestResult> Ingest(const EventBatch& batch);
  // Seeds the store from EngineOptions::load_file, if it is empty or an earlier load is unfinished.
  absl::Status Load();

 private:
  absl::StatusOr<EventCounts> Write(const EventBatch& batch) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const ServiceOptions& options_;
  StoreWatch& watch_;
  const std::function<void(std::span<const Event>)> before_write_;

  // Calls take turns, so that two about one key cannot cross.
  Mutex mutex_;
  RedisClient client_ ABSL_GUARDED_BY(mutex_);
  StoreWriter writer_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace linkcast
