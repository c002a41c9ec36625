// ListBook, for a graph in a store: it knows users only by name, and only those of its share. Lists
// fall due in the same order. It talks to nothing. For one thread.
//
// For each user it keeps the hash of the list that it believes the sink to hold, and a short hash
// of each id in that list. Whether a user still has a list is found out by making it.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "kafka/share.h"
#include "publish/list_sink.h"
#include "shard/change_stream.h"

namespace linkcast {

class StoreBook {
 public:
  const Share& share() const { return share_; }
  size_t MemoryBytes() const;

  void Hear(std::span<const NamedChange> changes);
  // An audit has to follow.
  void SetShare(Share share);
  // Makes urgent the lists that name a node that has been hidden or removed since the last call. It
  // reads every entry if there is such a node.
  void FindHoldersOfLeavers();

  // A sweep is told each user whom the store has. When it ends, the others that have lists are due.
  void BeginSweep();
  void Sweep(std::string_view user);
  void EndSweep();
  // How many users the sweep has made due and TakeDue() has yet to give.
  size_t swept_waiting() const { return queues_[kSwept].size(); }

  // These are of keys in the wrong partition.
  bool has_deletions() const { return !deletions_.empty(); }
  std::vector<ListWrite> TakeDeletions(size_t most);
  // A sweep gets a quarter of the places that urgent lists leave.
  std::vector<std::string> TakeDue(size_t most, bool may_sweep);
  // For users that were taken, and whose lists could not be made.
  void PutBack(std::span<const std::string> users);
  // Adds the list to `writes`, unless the sink has it already. `json` is empty if there is none.
  void Record(const std::string& user, std::string json, std::vector<ListWrite>& writes);

  // As in ListBook.
  void BeginAudit();
  void Found(uint32_t partition, std::string_view node, std::string_view json);
  bool EndAudit();

 private:
  enum Queue : uint8_t { kUrgent, kChanged, kSwept, kQueueCount };
  struct Entry {
    uint64_t hash = 0;   // Of the list that the sink is believed to hold, or 0 for none.
    uint64_t found = 0;  // The same, as the audit has seen it.
    std::vector<uint32_t> mentions;
    std::array<bool, kQueueCount> queued{};
    bool swept = false;  // The present sweep has been told of the user.
    bool written_in_audit = false;
    bool gone = false;  // The user had no list when one was last due.

    bool is_spare() const { return hash == 0 && found == 0 && queued == decltype(queued){}; }
  };

  bool IsOurs(std::string_view user) const { return !share_.empty() && share_.Has(user); }
  void Touch(const std::string& user, Queue queue);
  void Enqueue(const std::string& user, Entry& entry, Queue queue);
  void TakeQueued(Queue queue, size_t most, std::vector<std::string>& due);
  void SetMentions(Entry& entry, std::string_view json);
  void CountMentions();

  Share share_;
  absl::flat_hash_map<std::string, Entry> entries_;
  size_t mention_count_ = 0;
  std::array<std::deque<std::string>, kQueueCount> queues_;
  absl::flat_hash_set<uint32_t> leavers_;
  bool auditing_ = false;
  std::set<std::pair<uint32_t, std::string>> strays_;
  std::vector<ListWrite> deletions_;
};

}  // namespace linkcast
