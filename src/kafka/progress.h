// How far each partition has been read, and whether it is safe to read on. It makes the decisions
// and talks to nothing. For one thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "kafka/cluster_view.h"
#include "kafka/position.h"
#include "kafka/source_options.h"

namespace linkcast {

// A partition, by its topic's place in KafkaSourceOptions::AllTopics() and its own number.
struct PartitionId {
  size_t topic = 0;
  int32_t number = 0;

  friend bool operator==(const PartitionId&, const PartitionId&) = default;
};

struct FetchPlan {
  struct Lane {
    PartitionId id;
    int64_t start = 0;  // The last message applied, if it is still there, and else the next.
  };

  // By topic name and number, so that every replica breaks ties between timestamps alike.
  std::vector<Lane> lanes;
  int64_t queue_limit = 0;  // The messages that may wait in each lane.
};

class Progress {
 public:
  Progress(const KafkaSourceOptions& options, KafkaPosition stored);

  const KafkaPosition& position() const { return position_; }
  const PartitionOffset& offset(PartitionId id) const { return position_.offsets[at(id).slot]; }

  // Takes in a view. Returns whether the running fetch, if any, still suits the cluster.
  bool Observe(const ClusterView& view);
  // Checks the offsets against a whole view that is newer than all of them and has been observed.
  FetchPlan Plan(const ClusterView& view);
  void EndFetch();

  // A partition that cannot be read holds back the others at first, since it may have older
  // messages than they do. After a while it is passed over. These are as of the last view.
  bool IsHeldBack() const;
  bool IsPassedOver(PartitionId id) const { return at(id).passed_over; }
  // Where the partition ends, unless it cannot be read.
  std::optional<int64_t> End(PartitionId id) const;

  // What a fetch has found.
  void ReadUpTo(PartitionId id, int64_t last, uint64_t last_hash);
  void ReachedEnd(PartitionId id, int64_t end);
  void FetchFailed(PartitionId id, std::string_view reason);
  void SetHighWatermark(PartitionId id, int64_t offset);
  // Checks a message before the next offset: only the last one applied may be there, unchanged.
  // If it is not, this is a gap and the fetch has to end.
  bool IsSameTopic(PartitionId id, int64_t message_offset, uint64_t hash);

  // Does nothing if the topic has a flaw of that kind.
  void AddFlaw(Flaw flaw);

  // A gap stops all consuming for good, unless gaps are accepted.
  bool stopped() const { return !gap_.empty(); }
  bool CaughtUp() const;
  uint64_t Lag() const;
  std::vector<PartitionOffset> OffsetsToCommit() const;
  std::vector<std::string> Problems() const;

 private:
  struct Partition {
    size_t slot = 0;                    // Its place in position().offsets.
    bool foreign = false;               // It is not in KafkaSourceOptions::share.
    std::optional<PartitionView> seen;  // As last known.
    int64_t high_watermark = 0;
    std::optional<int64_t> end_at_start;
    bool caught_up = false;

    bool fetching = false;
    std::string fetch_error;
    bool unreadable = false;
    std::optional<SteadyTime> troubled_since;  // It lasts through fetches that fail again.
    bool passed_over = false;
    std::optional<SteadyTime> in_transaction_since;  // The one that begins at `seen->high`.
  };
  struct Topic {
    std::string name;
    std::vector<Partition> partitions;
    SteadyTime restarted;   // When its offsets were last thrown away.
    bool complete = false;  // All its partitions have been seen.
  };

  const Partition& at(PartitionId id) const { return topics_[id.topic].partitions[id.number]; }
  Partition& at(PartitionId id) { return topics_[id.topic].partitions[id.number]; }
  PartitionOffset& stored(const Partition& partition) { return position_.offsets[partition.slot]; }

  void AddPartitions(Topic& topic, size_t count);
  bool HasRead(const Topic& topic) const;
  int64_t Backlog(const Partition& partition) const;
  int64_t QueueLimit() const;
  void ListProblemOf(const Topic& topic, const TopicView& view);
  bool ObserveTopic(Topic& topic, const TopicView& view);
  bool ObservePartition(Partition& partition, const PartitionView& view);
  bool HasOneToStart(const ClusterView& view) const;
  void FindUnreadable(const ClusterView& view);
  void BeginAtOldest(const Topic& topic, PartitionOffset& offset, int64_t low);
  void CheckOffsets(Topic& topic, const TopicView& view);
  void Recreated(Topic& topic, std::string_view evidence);
  bool AcceptGap(const std::string& what);
  void NoteDisorder();

  KafkaSourceOptions options_;
  std::vector<Topic> topics_;
  KafkaPosition position_;
  SteadyTime now_;  // When the last view was asked for.
  SteadyTime planned_;
  int64_t queue_limit_ = 0;        // Of the running fetch.
  bool skipping_backlog_ = false;  // A partition that has not caught up is passed over.
  std::vector<std::string> cluster_problems_;
  std::string gap_;
};

}  // namespace linkcast
