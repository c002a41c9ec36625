// The one way by which events reach a State, so that its counts, its versions and its change feed
// agree. It belongs to the State's writer.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "event/event.h"
#include "graph/change_feed.h"
#include "store/state.h"

namespace linkcast {

// While catching up, a publication covers no more events than this.
inline constexpr size_t kMaxCatchUpEvents = size_t{1} << 16;

class Publisher {
 public:
  // Publishes `state` as it is, telling nobody. `feed` may be null.
  Publisher(State& state, const ChangeFeed* feed);

  // Applies and counts the events, and leaves them unpublished.
  EventCounts Apply(std::span<const Event> events);
  // Makes what was applied visible, and tells the feed unless that was nothing.
  void Publish(int64_t arrival_ms, bool catching_up);
  // Apply() for events from before this start. It publishes them only if anyone is listening.
  void CatchUp(std::span<const Event> events, int64_t arrival_ms);

  const GraphPtr& published() const { return published_; }

 private:
  bool has_listeners() const { return feed_ != nullptr && feed_->has_subscribers(); }

  State& state_;
  const ChangeFeed* feed_;
  GraphPtr published_;
  std::vector<Change> changes_;  // Since `published_`.
};

}  // namespace linkcast
