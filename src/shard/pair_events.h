// Applies to a store the events that are about one pair or one record, by the rules of
// graph/ledger.h. Any number of them take three round trips, and one or two more if they have keys.
// For one thread at a time.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "base/status.h"
#include "event/event.h"
#include "shard/pair_writer.h"
#include "shard/steps.h"

namespace linkcast {

class PairEvents {
 public:
  // Both must outlive it.
  PairEvents(StepRunner& runner, WriterNews& news) : runner_(runner), news_(news) {}

  // No event may have a scope.
  absl::StatusOr<EventCounts> Apply(std::span<const Event> events);

 private:
  using Outcome = uint64_t EventCounts::*;
  struct Work;

  // Points the index at the events' pairs, and notes what it had. Returns the steps that let the
  // traces expire.
  absl::StatusOr<std::vector<Step>> SwapKeys(std::span<Work> all);
  static void QueueErasures(Work& work, PairWriter& pairs);
  void QueueKeyedAddition(Work& work, PairWriter& pairs) const;
  static absl::Status QueueKeyedRemoval(Work& work, PairWriter& pairs);
  Outcome OutcomeOfAddition(const Work& work, const PairWriter& pairs) const;
  Outcome OutcomeOfRemoval(const Work& work, const PairWriter& pairs);

  StepRunner& runner_;
  WriterNews& news_;
  // The hashes of keys that were removed lately, to tell the tombstone that follows a delete from
  // one for a key never seen. They decide only how an event is counted.
  std::array<size_t, 4096> removed_keys_{};
};

}  // namespace linkcast
