// The Activity of the nodes that were in a follow last, for a daemon that holds no graph. It
// numbers those nodes itself, and forgets the idlest when it is full, so its memory is bounded.
//
// One thread changes it. Any thread may read it under Read(). Once that lock is let go, a number
// may come to mean another node.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <mutex>
#include <shared_mutex>
#include <span>
#include <string>
#include <vector>

#include "rank/activity.h"
#include "shard/change_stream.h"
#include "shard/fetched_list.h"

namespace linkcast {

class RecentActivity {
 public:
  // Every number is below this. So many nodes take about 9 MB.
  static constexpr NodeId kCapacity = 32'768;

  // Follows and repeats must have a time.
  void Note(std::span<const NamedChange> changes);

  [[nodiscard]] std::shared_lock<std::shared_mutex> Read() const;
  const Activity& activity() const { return activity_; }
  NodeId Find(NodeKey node) const;                                   // Or kNoNode.
  NodeKey KeyOf(NodeId number) const { return nodes_[number].key; }  // Empty if it is forgotten.

 private:
  struct Numbered {
    std::string key;
    uint64_t last_use = 0;
  };

  void NoteOne(const NamedChange& change, std::vector<Change>& numbered);
  NodeId Use(const std::string& id);
  void Release(NodeId number, std::vector<Change>& numbered);
  void ReleaseIdlest(std::vector<Change>& numbered);

  // As in Activity, the writer holds the turnstile while it waits.
  mutable std::mutex turnstile_;
  mutable std::shared_mutex mutex_;

  Activity activity_;
  std::deque<Numbered> nodes_;
  NodeKeyMap<NodeId> numbers_;  // Points into `nodes_`.
  std::vector<NodeId> free_;
  uint64_t uses_ = 0;
};

}  // namespace linkcast
