#include "store/graph_store.h"

#include <algorithm>
#include <utility>

#include "base/clock.h"
#include "base/free_memory.h"
#include "base/text.h"
#include "event/protobuf_codec.h"
#include "store/log_record.h"
#include "store/recovery.h"

namespace linkcast {
namespace {

bool NeverHeldAnEdge(const State& state) { return state.metadata.counts.added == 0; }

}  // namespace

GraphStore::GraphStore(StoreOptions options)
    : options_(std::move(options)),
      commits_(options_.max_queued_events, std::bind_front(&GraphStore::CommitGroup, this)),
      saved_revisions_(PartRevisions()) {}

absl::StatusOr<std::unique_ptr<GraphStore>> GraphStore::Open(StoreOptions options) {
  std::unique_ptr<GraphStore> store(new GraphStore(std::move(options)));
  if (!store->options_.dir.empty()) RETURN_IF_ERROR(store->Recover());
  if (store->state_ == nullptr) RETURN_IF_ERROR(store->Seed());
  store->Publish(WallTimeMs(), /*catching_up=*/true);
  ReturnFreeMemory();
  return store;
}

// Leaves state_ null if there is nothing to go on from.
absl::Status GraphStore::Recover() {
  Recovered recovered;
  ASSIGN_OR_RETURN(
      folder_, StateFolder::Open(*options_.files, options_.dir, options_.attachments, recovered));
  if (recovered.state == nullptr) return absl::OkStatus();
  warnings_ = std::move(recovered.warnings);
  saved_revisions_ = PartRevisions();
  unsaved_ = !warnings_.empty() || recovered.log_end.next_record > recovered.snapshot.next_record;
  if (recovered.log_end.torn_bytes > 0) {
    warnings_.push_back(fmt::format(
        "dropped a torn tail of {} bytes from the log: a write that was never acknowledged",
        recovered.log_end.torn_bytes));
  }

  Metadata& metadata = recovered.state->metadata;
  // After a first try with the wrong flags every message has been rejected, and must be read again.
  const bool same_settings =
      metadata.edges == options_.edges && metadata.settings == options_.settings;
  const bool may_read_better = metadata.counts.rejected > 0 && !metadata.source_position.empty();
  if (NeverHeldAnEdge(*recovered.state) && (options_.seed || !same_settings || may_read_better)) {
    return absl::OkStatus();
  }
  if (options_.resume) {
    absl::StatusOr<std::string> settings =
        options_.resume(metadata.settings, recovered.state->ledger.has_keys());
    if (!settings.ok()) {
      return Error(absl::StatusCode::kFailedPrecondition, "cannot go on from {}: {}",
                   Printable(options_.dir), Message(settings.status()));
    }
    unsaved_ |= *settings != metadata.settings;
    metadata.settings = *std::move(settings);
  }
  status_.snapshot_time_ms = metadata.snapshot_time_ms;
  state_ = std::move(recovered.state);
  publisher_.emplace(*state_, options_.attachments.feed);
  return absl::OkStatus();
}

absl::Status GraphStore::Seed() {
  state_ =
      std::make_unique<State>(Metadata{.edges = options_.edges, .settings = options_.settings});
  publisher_.emplace(*state_, options_.attachments.feed);
  if (options_.seed) {
    RETURN_IF_ERROR(options_.seed([&](const EventBatch& batch) {
      publisher_->CatchUp(batch.events(), WallTimeMs());
      state_->metadata.counts += batch.skipped();
    }));
  }
  Publish(WallTimeMs(), /*catching_up=*/true);
  RETURN_IF_ERROR(SnapshotAgain());
  return SnapshotAgain();
}

StoreStatus GraphStore::Status() const {
  std::unique_lock lock(mutex_);
  StoreStatus status = status_;
  const size_t live_bytes = live_bytes_;
  lock.unlock();
  status.at_memory_limit = OverMemoryLimit(live_bytes);
  return status;
}

absl::StatusOr<IngestResult> GraphStore::Ingest(std::span<const Event> events,
                                                EventCounts skipped) {
  const auto adds = [](const Event& event) { return AddsToGraph(event.op); };
  if (AtMemoryLimit() && std::ranges::any_of(events, adds)) {
    return Error(absl::StatusCode::kResourceExhausted,
                 "ingest is paused: the graph is at its memory limit of {} bytes; send removals "
                 "on their own, or restart with a higher --memory-limit",
                 options_.memory_limit_bytes);
  }
  Commit commit{.events = events,
                .counts = {.ignored = skipped.ignored, .rejected = skipped.rejected}};
  if (folder_ != nullptr) {
    // Replay would take a bad event for damage.
    for (const Event& event : events) RETURN_IF_ERROR(CheckEvent(event));
    EncodeEvents(events, commit.encoded);
  }
  RETURN_IF_ERROR(commits_.Run(commit));
  return IngestResult{commit.counts, commit.version};
}

absl::Status GraphStore::CommitGroup(std::span<Commit* const> group) {
  const std::lock_guard writer(writer_mutex_);
  if (closed_) return absl::UnavailableError("linkcast is shutting down");
  const int64_t arrival_ms = WallTimeMs();
  if (folder_ != nullptr) RETURN_IF_ERROR(Log(group, arrival_ms));
  for (Commit* commit : group) {
    state_->metadata.counts += commit->counts;
    commit->counts += publisher_->Apply(commit->events);
  }
  Publish(arrival_ms, /*catching_up=*/false);
  for (Commit* commit : group) commit->version = publisher_->published()->version();
  return absl::OkStatus();
}

absl::Status GraphStore::Log(std::span<Commit* const> group, int64_t arrival_ms) {
  PayloadHeader header{.arrival_ms = arrival_ms};
  for (const Commit* commit : group) header.skipped += commit->counts;
  std::string payload = EncodePayloadHeader(header);
  for (const Commit* commit : group) payload += commit->encoded;
  absl::Status logged = folder_->Append(payload);
  if (absl::IsInvalidArgument(logged)) return logged;

  const std::lock_guard lock(mutex_);
  status_.log = logged;
  if (logged.ok()) {
    unsaved_ = true;
    return logged;
  }
  ++status_.log_failures;
  return Error(absl::StatusCode::kUnavailable,
               "the events were not stored: {}; send them again once the disk is in order",
               Message(logged));
}

void GraphStore::ApplyConsumed(const EventBatch& batch, std::string position, bool catching_up) {
  const std::lock_guard writer(writer_mutex_);
  const int64_t arrival_ms = WallTimeMs();
  if (catching_up) {
    publisher_->CatchUp(batch.events(), arrival_ms);
  } else {
    publisher_->Apply(batch.events());
  }
  state_->metadata.counts += batch.skipped();
  state_->metadata.source_position = std::move(position);
  unsaved_ = true;
  Publish(arrival_ms, catching_up);
}

std::string GraphStore::SourcePosition() {
  const std::lock_guard writer(writer_mutex_);
  return state_->metadata.source_position;
}

void GraphStore::Publish(int64_t arrival_ms, bool catching_up) {
  publisher_->Publish(arrival_ms, catching_up);
  const GraphMemory memory = state_->ledger.Measure();
  const std::lock_guard lock(mutex_);
  status_.counts = state_->metadata.counts;
  status_.memory_bytes = memory.held;
  live_bytes_ = memory.live;
}

bool GraphStore::OverMemoryLimit(size_t graph_bytes) const {
  if (options_.memory_limit_bytes == 0) return false;
  return graph_bytes + (options_.other_bytes ? options_.other_bytes() : 0) >=
         options_.memory_limit_bytes;
}

bool GraphStore::AtMemoryLimit() {
  if (options_.memory_limit_bytes == 0 || !Status().at_memory_limit) return false;
  const std::lock_guard writer(writer_mutex_);
  Publish(WallTimeMs(), /*catching_up=*/false);
  return Status().at_memory_limit;
}

absl::Status GraphStore::Snapshot(const std::function<bool()>& cancelled) {
  if (folder_ == nullptr) return absl::OkStatus();
  const std::lock_guard one_at_a_time(snapshot_mutex_);
  std::unique_lock writer(writer_mutex_);
  if (!unsaved_ && !HasUnsavedPart(/*needs_graph=*/true)) {
    writer.unlock();
    return WriteSmallParts();
  }
  unsaved_ = false;
  // Read before the parts are saved, so that what they do meanwhile counts as unsaved.
  std::vector<uint64_t> revisions = PartRevisions();
  FrozenState frozen{state_->metadata, publisher_->published(), state_->ledger.TakeSnapshot(),
                     options_.attachments.parts};
  frozen.metadata.snapshot_time_ms = WallTimeMs();
  for (StatePart* part : frozen.parts) part->Freeze();
  const SnapshotName name = folder_->StartSnapshot();
  writer.unlock();

  absl::Status written = folder_->FinishSnapshot(name, frozen, cancelled);
  if (written.ok()) {
    saved_revisions_ = std::move(revisions);
    const std::lock_guard lock(mutex_);
    status_.snapshot_time_ms = frozen.metadata.snapshot_time_ms;
  } else {
    writer.lock();
    unsaved_ = true;
  }
  if (!absl::IsCancelled(written)) CountSave(written);
  return written;
}

absl::Status GraphStore::SaveSmallParts() {
  if (folder_ == nullptr) return absl::OkStatus();
  const std::lock_guard one_at_a_time(snapshot_mutex_);
  return WriteSmallParts();
}

absl::Status GraphStore::WriteSmallParts() {
  if (!HasUnsavedPart(/*needs_graph=*/false)) return absl::OkStatus();
  const std::vector<StatePart*>& parts = options_.attachments.parts;
  const std::vector<uint64_t> revisions = PartRevisions();
  absl::Status written = folder_->Supplement(parts);
  for (size_t i = 0; i < parts.size() && written.ok(); ++i) {
    if (!parts[i]->needs_graph()) saved_revisions_[i] = revisions[i];
  }
  CountSave(written);
  return written;
}

std::vector<uint64_t> GraphStore::PartRevisions() const {
  std::vector<uint64_t> revisions;
  revisions.reserve(options_.attachments.parts.size());
  for (const StatePart* part : options_.attachments.parts) revisions.push_back(part->revision());
  return revisions;
}

bool GraphStore::HasUnsavedPart(bool needs_graph) const {
  const std::vector<StatePart*>& parts = options_.attachments.parts;
  for (size_t i = 0; i < parts.size(); ++i) {
    if (parts[i]->needs_graph() == needs_graph && parts[i]->revision() != saved_revisions_[i]) {
      return true;
    }
  }
  return false;
}

void GraphStore::CountSave(const absl::Status& outcome) {
  const std::lock_guard lock(mutex_);
  status_.snapshot = outcome;
  ++(outcome.ok() ? status_.snapshots_written : status_.snapshots_failed);
}

absl::Status GraphStore::SnapshotAgain() {
  {
    const std::lock_guard writer(writer_mutex_);
    unsaved_ = true;
  }
  return Snapshot();
}

void GraphStore::Close() {
  const std::lock_guard writer(writer_mutex_);
  closed_ = true;
}

}  // namespace linkcast
