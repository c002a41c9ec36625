// Applies events to the graph in a store, with the results and the counts that a Ledger gives. For
// one thread at a time.
//
// Any number of writers may work at once, if all the events of one key, or of one keyless pair, go
// through one of them; see event/partitioning.h. Applying events again from an earlier point does
// no harm, and finishes whatever a crash, an error or a failover left half done.
//
// The exception is a pair that is added both with and without a key: a replay of the keyless
// addition can outlast the record's removal.
//
// It differs from a Ledger in one way: a node that only unfollows keep is never forgotten.
#pragma once

#include <span>

#include "base/cancel.h"
#include "base/status.h"
#include "event/edge_mode.h"
#include "event/event.h"
#include "redis/client.h"
#include "shard/pair_events.h"
#include "shard/steps.h"
#include "shard/store_totals.h"

namespace linkcast {

class StoreWriter {
 public:
  // `client` must outlive it, and so must `totals`, which it keeps up to date unless that is null.
  StoreWriter(RedisClient& client, EdgeMode mode, StoreTotals* totals = nullptr,
              Cancelled cancelled = {});

  // The events must pass CheckEvent(). After an error, any part of them may have been applied.
  absl::StatusOr<EventCounts> Apply(std::span<const Event> events);

  StepRunner& runner() { return runner_; }

 private:
  absl::Status TellNews();

  StepRunner runner_;
  WriterNews news_;
  PairEvents pair_events_{runner_, news_};
};

}  // namespace linkcast
