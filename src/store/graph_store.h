// The live graph with its durability. It runs no thread of its own: whoever holds the writer's lock
// is the graph's one writer. Every method may be called from any thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "base/status.h"
#include "event/event_batch.h"
#include "store/commit_queue.h"
#include "store/edge_sample.h"
#include "store/file_system.h"
#include "store/state.h"
#include "store/state_folder.h"
#include "store/store_types.h"

namespace linkcast {

struct StoreOptions {
  std::string dir;  // Empty keeps nothing on disk.
  InputOptions input;
  // Fills a state that has never held an edge, by calling the sink. If it fails, nothing is kept.
  std::function<absl::Status(const std::function<void(const EventBatch&)>& sink)> seed;
  size_t memory_limit_bytes = 0;  // Zero is no limit.
  size_t max_queued_events = 1'000'000;
  size_t max_new_edges = 200'000;
  FileSystem* files = &FileSystem::Real();
};

struct StoreStatus {
  EventCounts counts;
  size_t memory_bytes = 0;
  bool at_memory_limit = false;
  uint64_t snapshots_written = 0;
  uint64_t snapshots_failed = 0;
  uint64_t log_failures = 0;
  int64_t snapshot_time_ms = 0;  // Of the newest, or 0.
  // How the latest write of each kind ended.
  absl::Status snapshot;
  absl::Status log;
};

class GraphStore {
 public:
  static absl::StatusOr<std::unique_ptr<GraphStore>> Open(StoreOptions options);

  // What Open() worked around.
  const std::vector<std::string>& warnings() const { return warnings_; }
  // StoreOptions::input, with what it left unset taken from the stored state.
  const InputOptions& input() const { return state_->metadata.input; }

  GraphPtr Pin() const { return state_->graph.Pin(); }
  StoreStatus Status() const;

  // Logs, applies and publishes. See Engine::Ingest().
  absl::StatusOr<IngestResult> Ingest(std::span<const Event> events, EventCounts skipped = {});

  // Applies and publishes events that Kafka can replay, with the offsets that they lead to.
  void ApplyConsumed(const EventBatch& batch, const std::vector<PartitionOffset>& offsets,
                     bool are_new);
  std::vector<PartitionOffset> Offsets();

  // At the limit it measures again first, since versions that were pinned may have been let go.
  bool AtMemoryLimit();

  // Does nothing if nothing has changed. The writer waits only while the state is frozen.
  absl::Status Snapshot(const std::function<bool()>& cancelled = nullptr);

  // Takes a snapshot even if nothing has changed. A fallback replays only the log, so a state that
  // came another way must be in both snapshots before the log builds on it.
  absl::Status SnapshotAgain();

  // Makes every later Ingest() fail.
  void Close();

  // As in Engine.
  void SetVersionListener(std::function<void()> listener);
  Cut TakeCut();
  std::string EvaluationState() const;
  void SetEvaluationState(std::string bytes);

 private:
  explicit GraphStore(StoreOptions options);

  absl::Status Recover();
  absl::Status Seed();
  absl::Status CommitGroup(std::span<Commit* const> group);
  absl::Status Log(std::span<Commit* const> group);
  // Needs writer_mutex_.
  uint64_t Publish();

  const StoreOptions options_;
  std::vector<std::string> warnings_;
  CommitQueue commits_;

  // Locks are taken in the order of their declarations.
  std::mutex snapshot_mutex_;

  std::mutex writer_mutex_;
  std::unique_ptr<StateFolder> folder_;  // Null without a folder.
  std::unique_ptr<State> state_;
  std::vector<Edge> unpublished_edges_;
  bool closed_ = false;

  std::mutex listener_mutex_;
  std::function<void()> listener_;

  // Never held during slow work.
  mutable std::mutex mutex_;
  StoreStatus status_;
  EdgeSample new_edges_;
  GraphPtr published_;  // The version that new_edges_ leads to.
  std::string evaluation_state_;
  bool unsaved_ = false;  // Something has changed since the newest snapshot.
};

}  // namespace linkcast
