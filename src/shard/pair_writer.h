// Changes pairs at their owners, and then makes the copies agree: those at the other ends, and the
// index of keys. For one thread at a time.
//
// No lock spans two buckets, and writers of different partitions can meet on one pair, as when a
// follow is deleted and made again under a new key. So after it has written a copy, a writer looks
// at the owner again, and starts over if that has changed. Whoever writes a copy last thus leaves
// it right. Copies are written whether or not the owner changed, so a replay mends what a crash
// left.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "base/status.h"
#include "event/event.h"
#include "shard/change_stream.h"
#include "shard/steps.h"
#include "shard/stored_pair.h"

namespace linkcast {

// What a writer tells the other daemons, once it is in the store.
struct WriterNews {
  std::vector<NamedChange> changes;
  // By stored id, for the nodes whose contacts changed. See StepResult::followers.
  std::unordered_map<std::string, int32_t> followers;
};

// `verb` is one of those for an owner. `key` is a record's, empty or kEveryKey.
Step OwnerStep(Verb verb, const StoredPair& pair, std::string_view key);

class PairWriter {
 public:
  using Ticket = size_t;

  // Both must outlive it.
  PairWriter(StepRunner& runner, WriterNews& news) : runner_(runner), news_(news) {}

  // Queues an OwnerStep(). What it does becomes news of `cause`, unless that is null.
  Ticket Queue(Verb verb, StoredPair pair, std::string_view key, const Event* cause = nullptr);
  // Has the index checked for that step's record. A removal by pair may be taking its key out.
  void CheckIndexOf(Ticket ticket) { errands_[ticket].checks_index = true; }

  // Carries out what is queued, in order, and leaves the copies for later.
  absl::Status Flush();
  // Flushes, and returns once the copies agree.
  absl::Status Settle();

  // These are for steps that have been flushed.
  const StepResult& result(Ticket ticket) const { return results_[ticket]; }
  // The keys that the step erased or looked at.
  std::vector<std::string> KeysOf(Ticket ticket) const;

 private:
  struct Errand {
    Verb verb;
    StoredPair pair;
    std::string key;
    const Event* cause = nullptr;
    bool checks_index = false;
  };
  // What an owner was seen to have, and so what its copy must say.
  struct Fact {
    StoredPair pair;
    std::string key;  // If set, the fact is about that record.
    uint8_t state = 0;
  };

  static Step CopyStep(const Fact& fact);
  static uint8_t StateIn(const StepResult& result, bool of_record);

  void NoteFacts(Ticket ticket);
  void NoteChange(const Errand& errand, const StepResult& result);
  bool MovesEdge(const StoredPair& pair, const StepResult& result);
  void NoteFollowers(const std::string& node, const StepResult& result);
  absl::Status WriteCopies(std::span<const Fact> facts);
  absl::Status Verify(std::span<const Fact> facts);

  StepRunner& runner_;
  WriterNews& news_;
  std::vector<Errand> errands_;
  std::vector<StepResult> results_;
  std::vector<Fact> due_;
  // The follows that have changed here, by Identity(). Their copies may not show it yet.
  std::unordered_map<std::string, bool> changed_follows_;
};

}  // namespace linkcast
