// How far each partition has been read, and whether it is safe to read on. It makes the decisions
// and talks to nothing. For one thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "kafka/cluster_watcher.h"
#include "kafka/position.h"
#include "kafka/source_options.h"

namespace linkcast {

class Progress {
 public:
  struct Partition {
    size_t slot = 0;                   // Its place in offsets().
    std::optional<OffsetRange> range;  // As last known.
    bool fetching = false;
    std::optional<int64_t> end_at_start;
    bool caught_up = false;
    std::string fetch_error;
  };
  struct Topic {
    std::string name;
    std::vector<Partition> partitions;
    SteadyTime restarted;   // When its offsets were last thrown away.
    bool complete = false;  // All its partitions have been seen.
  };

  Progress(const KafkaSourceOptions& options, std::vector<PartitionOffset> stored);

  // In the order of the options.
  std::vector<Topic>& topics() { return topics_; }
  // Also those of topics that are no longer consumed. The first is of the state's first topic.
  const std::vector<PartitionOffset>& offsets() const { return offsets_; }
  PartitionOffset& offset(const Partition& partition) { return offsets_[partition.slot]; }

  // Takes in a view. Returns whether the running fetch, if any, still suits the cluster.
  bool Observe(const ClusterView& view);
  // Checks the offsets against a view that is newer than all of them. Gives the partitions to fetch
  // now, each with `next` set to where its fetch starts.
  std::vector<PartitionOffset> Plan(const ClusterView& view);
  void EndFetch();

  // A gap stops all consuming for good, unless gaps are accepted.
  void Recreated(Topic& topic, std::string_view evidence);
  bool stopped() const { return !gap_.empty(); }

  bool CaughtUp() const;
  uint64_t Lag() const;
  std::vector<PartitionOffset> OffsetsToCommit() const;
  std::vector<std::string> Problems() const;

 private:
  void AddPartitions(Topic& topic, size_t count);
  bool HasRead(const Topic& topic) const;
  bool ObserveTopic(Topic& topic, const TopicView& view);
  void CheckOffsets(Topic& topic, const TopicView& view);
  bool AcceptGap(const std::string& what);

  bool accept_gap_;
  std::vector<Topic> topics_;
  std::vector<PartitionOffset> offsets_;
  std::vector<std::string> cluster_problems_;
  std::string gap_;
};

}  // namespace linkcast
