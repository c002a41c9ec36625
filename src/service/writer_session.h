// Writes a share of the topics' partitions to the store, from their last checkpoint until something
// fails or the share changes. It never retries: after any failure a new session replays from the
// checkpoint, which is harmless. One thread calls it, and it has threads of its own.
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "base/status.h"
#include "kafka/source.h"
#include "kafka/work_group.h"
#include "service/service_options.h"
#include "shard/checkpoints.h"
#include "shard/store_record.h"
#include "shard/store_writer.h"

namespace linkcast {

// All of it must outlive the session.
struct WriterHost {
  const ServiceOptions& options;
  StoreTotals& totals;
  // Is shown the events that are new, and not a backlog, before they are written.
  std::function<void(std::span<const Event>)> before_write;
  Cancelled cancelled;  // Ends calls to the store.
};

struct WriterPlan {
  InputOptions input;
  std::vector<bool> share;  // See KafkaSourceOptions.
  // Every partition that is known, the first topic's first, and the flaws. The offsets are unset.
  KafkaPosition position;
};

class WriterSession final : private EventSink {
 public:
  WriterSession(const WriterHost& host, WriterPlan plan, WorkGroup& group);

  absl::Status Start();
  // Call it often. It takes a checkpoint when one is due, and so finds out about lost writes even
  // while the topics are idle. An error ends the session; kAborted only calls for the next one.
  absl::Status Tend();
  // Stops reading, and takes a last checkpoint.
  void Finish();

  KafkaStatus Status() const { return source_->Status(); }
  const std::vector<bool>& share() const { return kafka_.share; }

 private:
  using Clock = std::chrono::steady_clock;

  void Apply(const EventBatch& batch, const KafkaPosition& position, bool catching_up) override;
  bool IsFull() override { return false; }

  absl::Status Claim();
  absl::Status NoteBuilding();
  absl::Status Write(const EventBatch& batch, const KafkaPosition& position, bool catching_up);
  bool IsOrderAtStake(std::span<const Event> events) const;
  absl::Status CheckOrder(std::span<const Event> events);
  absl::Status Checkpoint();
  bool CheckpointIsDue() const;
  bool HasAllPartitions() const;
  std::vector<PartitionOffset> OwnOffsets(const KafkaPosition& position) const;

  const WriterHost& host_;
  WriterPlan plan_;
  KafkaSourceOptions kafka_;
  WorkGroup& group_;

  std::mutex mutex_;  // For the next eight, once the source runs.
  RedisClient client_;
  StoreWriter writer_;
  Checkpoints checkpoints_{writer_.runner()};
  std::vector<PartitionOffset> applied_;
  std::vector<Flaw> flaws_;
  Clock::time_point checkpointed_;
  bool warned_of_order_ = false;
  absl::Status health_;

  std::unique_ptr<KafkaSource> source_;
};

}  // namespace linkcast
