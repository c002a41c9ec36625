// Keeps watched lists up to date. Whenever the graph has a new version, a sweep refreshes them from
// tracked rows, on all cores if that is much work. It gives up on a list that proves costly and
// leaves that to the slow lane, a pool of low-priority threads that no sweep waits for.
//
// A subscriber is woken when a list has changed and takes the latest state when it is ready to.
// Nothing queues, so a slow subscriber costs no memory and no delay.
//
// Once the hub has seen a version, the last message of each list equals an exact TopK on that
// version in everything but `version`, which is that of the list's last change. Thread-safe.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>

#include "base/status.h"
#include "graph/graph_version.h"
#include "query/queries.h"

namespace linkcast {

class WatchHub {
  struct State;
  struct Subscriber;

 public:
  // Its lists are watched until it is destroyed, which must happen before the hub is.
  class Subscription {
   public:
    Subscription(State& hub, std::shared_ptr<Subscriber> subscriber);
    ~Subscription();
    Subscription(const Subscription&) = delete;
    Subscription& operator=(const Subscription&) = delete;

    // The next list that differs from when it was last taken, or null. `unchanged_until` gets the
    // last version in which the hub saw the list as it was before, or 0 for its first message.
    std::shared_ptr<const NamedList> Next(uint64_t* unchanged_until = nullptr);

   private:
    State& hub_;
    std::shared_ptr<Subscriber> subscriber_;
  };

  struct Stats {
    size_t lists = 0;
    uint64_t updates = 0;       // Changes of a list.
    uint64_t explanations = 0;  // Times that a list's reasons were worked out.
  };

  // `pin` gives the newest version of the graph, to several threads at once.
  WatchHub(Queries& queries, std::function<GraphPtr()> pin, size_t max_lists);
  ~WatchHub();

  // `wake` says that Next() may have something. It runs on the hub's threads, one at a time, so it
  // must not block or destroy the Subscription. It can run before Subscribe() returns, and never
  // after the Subscription's end. Fails with kResourceExhausted beyond `max_lists`.
  absl::StatusOr<std::unique_ptr<Subscription>> Subscribe(const ListRequests& requests,
                                                          std::function<void()> wake);

  // Call after each new version, and when the meaning of "auto" changes. Does not block.
  void Notify();
  // Returns once every list reflects all that came before the call.
  void Flush();

  Stats stats() const;

 private:
  std::unique_ptr<State> state_;
};

}  // namespace linkcast
