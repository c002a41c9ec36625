// The live graph with its durability. It runs no thread of its own: whoever holds the writer's lock
// is the graph's one writer. Every method may be called from any thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "event/event_batch.h"
#include "store/commit_queue.h"
#include "store/file_system.h"
#include "store/publisher.h"
#include "store/state.h"
#include "store/state_folder.h"
#include "store/state_part.h"

namespace linkcast {

struct StoreOptions {
  std::string dir;  // Empty keeps nothing on disk.
  // These two are for a new state. A stored one keeps its own, but for what `resume` says.
  EdgeMode edges = EdgeMode::kUndirected;
  std::string settings;
  // Gives the settings to go on with from the stored ones, or an error if they conflict with those
  // given. It may be null.
  std::function<absl::StatusOr<std::string>(std::string_view stored, bool state_has_keys)> resume;
  // Fills a state that has never held an edge, by calling the sink. If it fails, nothing is kept.
  std::function<absl::Status(const std::function<void(const EventBatch&)>& sink)> seed;
  Attachments attachments;
  size_t memory_limit_bytes = 0;  // Zero is no limit.
  // What counts towards that limit beside the graph. It is quick, thread-safe, and may be null.
  std::function<size_t()> other_bytes;
  size_t max_queued_events = 1'000'000;
  FileSystem* files = &FileSystem::Real();
};

struct IngestResult {
  EventCounts counts;
  uint64_t version = 0;  // A published version that includes the events.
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

  GraphPtr Pin() const { return state_->graph.Pin(); }
  StoreStatus Status() const;

  // Logs, applies and publishes. See Engine::Ingest().
  absl::StatusOr<IngestResult> Ingest(std::span<const Event> events, EventCounts skipped = {});

  // Applies and publishes events that their source can replay, with the position that they lead to.
  void ApplyConsumed(const EventBatch& batch, std::string position, bool catching_up);
  // As last given to ApplyConsumed(), in this run or before the snapshot. Empty if it never was.
  std::string SourcePosition();

  // At the limit it measures again first, since versions that were pinned may have been let go.
  bool AtMemoryLimit();

  // Saves what has changed, if anything: the whole state, or only the parts that do not need the
  // graph. The writer waits only while the state is frozen.
  absl::Status Snapshot(const std::function<bool()>& cancelled = nullptr);

  // Saves the parts that do not need the graph, if any has changed. It is quick at any size.
  absl::Status SaveSmallParts();

  // Takes a snapshot even if nothing has changed. A fallback replays only the log, so a state that
  // came another way must be in both snapshots before the log builds on it.
  absl::Status SnapshotAgain();

  // Makes every later Ingest() fail.
  void Close();

 private:
  explicit GraphStore(StoreOptions options);

  absl::Status Recover();
  absl::Status Seed();
  absl::Status CommitGroup(std::span<Commit* const> group);
  absl::Status Log(std::span<Commit* const> group, int64_t arrival_ms);
  bool OverMemoryLimit(size_t graph_bytes) const;
  // Needs writer_mutex_.
  void Publish(int64_t arrival_ms, bool catching_up);
  // These need snapshot_mutex_.
  std::vector<uint64_t> PartRevisions() const;
  bool HasUnsavedPart(bool needs_graph) const;
  absl::Status WriteSmallParts();
  void CountSave(const absl::Status& outcome);

  const StoreOptions options_;
  std::vector<std::string> warnings_;
  CommitQueue commits_;

  // Locks are taken in the order of their declarations.
  std::mutex snapshot_mutex_;
  std::vector<uint64_t> saved_revisions_;  // One for each part.

  std::mutex writer_mutex_;
  std::unique_ptr<StateFolder> folder_;  // Null without a folder.
  std::unique_ptr<State> state_;
  std::optional<Publisher> publisher_;  // Of `state_`.
  bool unsaved_ = false;                // `state_` has changed since the newest snapshot.
  bool closed_ = false;

  // Never held during slow work.
  mutable std::mutex mutex_;
  StoreStatus status_;
  size_t live_bytes_ = 0;  // What the limit is held against; see GraphMemory.
};

}  // namespace linkcast
