// Applies events to the graph in a store, with the results and the counts that a Ledger gives,
// except that a node which only unfollows keep is never forgotten. For one thread at a time.
//
// Any number of writers may work at once, if all the events of one key, or of one keyless pair, go
// through one of them; see event/partitioning.h. Applying events again from an earlier point
// finishes whatever a crash, an error or a failover left half done. It changes the outcome only
// where a Ledger's would change too:
//
// - A pair is added both with and without a key. The keyless addition may outlast the record.
// - A pair is cleared, or removed with a node, and also unfollowed. The unfollow may come or go.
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
