// Tells any number of subscribers what each publish of a graph changed.
//
// Subscribers run on the graph's writer, one after another in order of subscription, and the writer
// waits for them: they only copy what they need and wake a thread of their own. Any thread may
// subscribe or end a subscription, but not from inside a subscriber.
#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <span>
#include <utility>

#include "graph/change.h"
#include "graph/graph_version.h"

namespace linkcast {

struct Publication {
  // Neither is null. They have the same edges if the changes are only repeats.
  GraphPtr before;
  GraphPtr after;
  // In the order in which they were applied. They last until the subscriber returns.
  std::span<const Change> changes;
  // When the events first reached the daemon, in milliseconds since 1970.
  int64_t arrival_ms = 0;
  // The events are from before this start: a loaded file, the log, or the backlog of a topic.
  bool catching_up = false;
};

class ChangeFeed {
 public:
  using Subscriber = std::function<void(const Publication&)>;

 private:
  struct Unsubscribe {
    std::list<Subscriber>::iterator place;
    void operator()(ChangeFeed* feed) const {
      const std::lock_guard lock(feed->mutex_);
      feed->subscribers_.erase(place);
    }
  };

 public:
  // Lasts until it is reset or destroyed, which must be before the feed is. From then on its
  // subscriber is not running, and is not called again.
  using Subscription = std::unique_ptr<ChangeFeed, Unsubscribe>;

  [[nodiscard]] Subscription Subscribe(Subscriber subscriber) {
    const std::lock_guard lock(mutex_);
    return {this, Unsubscribe{subscribers_.insert(subscribers_.end(), std::move(subscriber))}};
  }

  bool has_subscribers() const {
    const std::lock_guard lock(mutex_);
    return !subscribers_.empty();
  }

  // For the writer, once `publication.after` is what Pin() gives.
  void Publish(const Publication& publication) const {
    const std::lock_guard lock(mutex_);
    for (const Subscriber& subscriber : subscribers_) subscriber(publication);
  }

 private:
  mutable std::mutex mutex_;
  std::list<Subscriber> subscribers_;
};

}  // namespace linkcast
