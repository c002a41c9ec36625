// Group commit. Callers queue up; the one at the front does the work of everyone waiting, so one
// disk sync serves them all and a lone caller pays for no hand-over between threads.
#pragma once

#include <condition_variable>
#include <cstddef>
#include <deque>
#include <functional>
#include <mutex>
#include <span>
#include <string>

#include "base/status.h"
#include "event/event.h"

namespace linkcast {

struct Commit {
  std::span<const Event> events;
  std::string encoded;  // Made by the caller, so that callers encode side by side.
  EventCounts counts;   // What the caller skipped; the group's leader adds the rest.
  uint64_t version = 0;
  absl::Status status;
  bool done = false;
};

class CommitQueue {
 public:
  using Work = std::function<absl::Status(std::span<Commit* const> group)>;

  CommitQueue(size_t max_events, Work work) : max_events_(max_events), work_(std::move(work)) {}

  // Returns what `work` returned for the group that held `commit`, or RESOURCE_EXHAUSTED at once if
  // too many events are waiting. Groups run one at a time, in order of arrival.
  absl::Status Run(Commit& commit);

 private:
  const size_t max_events_;
  const Work work_;
  std::mutex mutex_;
  std::condition_variable group_done_;
  std::deque<Commit*> waiting_;
  size_t waiting_events_ = 0;
};

}  // namespace linkcast
