// The steps that a writer has the store carry out, by the script in steps.lua. A step works within
// one bucket, and may be repeated.
//
// Beside the fields of layout.h, a bucket has these, by their first byte:
//   r  a node's keyed records, and k, the pair of each key: see record_keys.h
//   s  a session's count of calls;  o  the session that has a partition;  p  see checkpoints.h
//   #  see store_totals.h
//
// A trace is a key beside the bucket that remembers what a removal is about. A replay finds it
// there when the removal's first half is done and its second is not. It expires 15 minutes after
// both are.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/cancel.h"
#include "base/status.h"
#include "event/edge_mode.h"
#include "redis/client.h"
#include "shard/layout.h"
#include "shard/store_totals.h"

namespace linkcast {

enum class Verb : uint8_t {
  // At the owner of a pair. `name` is the relation and the owner, `first` the other end, and
  // `second` a record's key. Each gives the pair's state. The text of the first four is the id that
  // a full list has let go, if any, and then the keys erased, each after a kPartMark.
  kHold,    // Makes the relation hold, and keeps the record if there is a key.
  kErase,   // Erases the record. If it was the last, the relation ends.
  kRemove,  // Erases the record or kEveryKey. The relation ends unless others are left.
  kDrop,    // As kErase with a key, and else as kRemove, but it leaves no unfollow.
  kLook,    // With kEveryKey, the text has the pair's keys.
  // At the other end. `first` is the owner and `second` its state. The text is as above.
  kMirror,
  // On a list of keys. `first` is a key and `second` a pair.
  kSwap,     // Gives the key's pair, then those of its trace, each after a kEntryMark.
  kIndex,    // Unless the key has a pair.
  kUnindex,  // If it has that pair.
  // On any list. They give its entries.
  kList,
  kTraceList,  // With those that the trace has from earlier.
  kExpireTrace,
  // Gives the cursor after `first`, then the ids of some fields that start with `name`, each after
  // a kEntryMark.
  kScan,
  // On any field.
  kClaim,  // Begins the session `first`, and ends the one that the field named.
  kGet,
  kSet,
};

// Neither is in an id or a key.
inline constexpr char kPartMark = '\xF8';
inline constexpr char kEntryMark = '\xFF';
inline constexpr std::string_view kEveryKey = "\xFF";

// The pieces between the marks. There is at least one.
std::vector<std::string_view> SplitAt(char mark, std::string_view text);

struct Step {
  Verb verb = Verb::kGet;
  uint32_t bucket = 0;
  std::string name;
  std::string first;
  std::string second;
  std::string trace;  // Its name within the bucket, for the verbs that have one.
};

struct StepResult {
  enum Flag : uint8_t {
    kHolds = 1,
    kUnfollowed = 2,
    kFollowedBack = 4,
    kChanged = 8,
    kHadRecord = 16,  // Of that key.
    kWasBacked = 32,  // By any record, before a kHold.
  };
  static constexpr int32_t kNoContacts = -1;
  static constexpr int32_t kFollowersUnchanged = -2;

  bool Has(Flag flag) const { return (flags & flag) != 0; }

  uint8_t flags = 0;
  int32_t followers = kFollowersUnchanged;  // Of the node that the step was at.
  std::string text;
};

// For one thread at a time.
class StepRunner {
 public:
  // `client` and `totals` must outlive it. `totals` may be null.
  StepRunner(RedisClient& client, EdgeMode mode, StoreTotals* totals, Cancelled cancelled);

  // One round trip, and one result for each step. Those of one bucket take effect in order and at
  // one moment. After an error, any of the buckets may have done theirs.
  absl::StatusOr<std::vector<StepResult>> Run(std::span<const Step> steps);
  // For the keys that are in no bucket.
  absl::StatusOr<std::vector<RedisReply>> Run(const RedisBatch& batch);

  // Call it once every bucket has had a kClaim for `session`. From then on each bucket counts this
  // runner's calls, and Run() gives kAborted if a count is not as it left it. So it cannot go on
  // after the store has lost one of its writes, or another writer has taken its place.
  void UseSession(std::string session) { session_ = std::move(session); }

  EdgeMode mode() const { return mode_; }

 private:
  using StepsByBucket = std::array<std::vector<uint32_t>, layout::kBucketCount>;

  absl::Status LoadScript();
  void AddCall(uint32_t bucket, std::span<const uint32_t> places, std::span<const Step> steps,
               RedisBatch& batch) const;
  absl::StatusOr<std::vector<RedisReply>> RunCalls(const StepsByBucket& places,
                                                   std::span<const Step> steps);

  RedisClient& client_;
  const EdgeMode mode_;
  StoreTotals* const totals_;
  const Cancelled cancelled_;
  std::string script_hash_;
  std::string session_;
  std::array<uint64_t, layout::kBucketCount> calls_{};
};

}  // namespace linkcast
