#include "store/publisher.h"

#include <algorithm>
#include <utility>

namespace linkcast {

Publisher::Publisher(State& state, const ChangeFeed* feed)
    : state_(state), feed_(feed), published_(state.graph.Publish()) {}

EventCounts Publisher::Apply(std::span<const Event> events) {
  const EventCounts counts = state_.ledger.Apply(events, feed_ != nullptr ? &changes_ : nullptr);
  state_.metadata.counts += counts;
  return counts;
}

void Publisher::Publish(int64_t arrival_ms, bool catching_up) {
  GraphPtr before = std::exchange(published_, state_.graph.Publish());
  if (feed_ != nullptr && (!changes_.empty() || before->version() != published_->version())) {
    feed_->Publish({std::move(before), published_, changes_, arrival_ms, catching_up});
  }
  changes_.clear();
}

void Publisher::CatchUp(std::span<const Event> events, int64_t arrival_ms) {
  if (!has_listeners()) {
    state_.metadata.counts += state_.ledger.Apply(events);
    return;
  }
  while (!events.empty()) {
    const size_t count = std::min(events.size(), kMaxCatchUpEvents);
    Apply(events.first(count));
    Publish(arrival_ms, /*catching_up=*/true);
    events = events.subspan(count);
  }
}

}  // namespace linkcast
