#include "store/graph_store.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "base/text.h"
#include "event/protobuf_codec.h"
#include "store/recovery.h"

namespace linkcast {
namespace {

bool NeverHeldAnEdge(const State& state) { return state.metadata.counts.added == 0; }

int64_t NowMs() {
  using std::chrono::milliseconds;
  return duration_cast<milliseconds>(std::chrono::system_clock::now().time_since_epoch()).count();
}

}  // namespace

GraphStore::GraphStore(StoreOptions options)
    : options_(std::move(options)),
      commits_(options_.max_queued_events, std::bind_front(&GraphStore::CommitGroup, this)),
      new_edges_(options_.max_new_edges) {}

absl::StatusOr<std::unique_ptr<GraphStore>> GraphStore::Open(StoreOptions options) {
  std::unique_ptr<GraphStore> store(new GraphStore(std::move(options)));
  if (!store->options_.dir.empty()) RETURN_IF_ERROR(store->Recover());
  if (store->state_ == nullptr) RETURN_IF_ERROR(store->Seed());
  store->Publish();
  return store;
}

// Leaves state_ null if there is nothing to go on from.
absl::Status GraphStore::Recover() {
  Recovered recovered;
  ASSIGN_OR_RETURN(folder_, StateFolder::Open(*options_.files, options_.dir, recovered));
  if (recovered.state == nullptr) return absl::OkStatus();
  warnings_ = std::move(recovered.warnings);
  unsaved_ = !warnings_.empty() || recovered.log_end.next_record > recovered.snapshot.next_record;
  if (recovered.log_end.torn_bytes > 0) {
    warnings_.push_back(fmt::format(
        "dropped a torn tail of {} bytes from the log: a write that was never acknowledged",
        recovered.log_end.torn_bytes));
  }

  Metadata& metadata = recovered.state->metadata;
  const std::string settings = SerializeSettings(metadata.input);
  // After a first try with the wrong flags every message has been rejected, and must be read again.
  const bool same_settings = settings == SerializeSettings(options_.input);
  const bool may_read_better = metadata.counts.rejected > 0 && !metadata.offsets.empty();
  if (NeverHeldAnEdge(*recovered.state) && (options_.seed || !same_settings || may_read_better)) {
    return absl::OkStatus();
  }
  absl::StatusOr<InputOptions> input =
      ResumeSettings(metadata.input, options_.input, recovered.state->ledger.has_keys());
  if (!input.ok()) {
    return Error(absl::StatusCode::kFailedPrecondition, "cannot go on from {}: {}",
                 Printable(options_.dir), Message(input.status()));
  }
  metadata.input = *std::move(input);
  unsaved_ |= settings != SerializeSettings(metadata.input);
  evaluation_state_ = std::move(metadata.evaluation_state);
  status_.snapshot_time_ms = metadata.snapshot_time_ms;
  state_ = std::move(recovered.state);
  return absl::OkStatus();
}

absl::Status GraphStore::Seed() {
  state_ = std::make_unique<State>(Metadata{.input = options_.input});
  if (options_.seed) {
    RETURN_IF_ERROR(options_.seed([&](const EventBatch& batch) {
      state_->metadata.counts += state_->ledger.Apply(batch.events());
      state_->metadata.counts += batch.skipped();
    }));
  }
  Publish();
  RETURN_IF_ERROR(SnapshotAgain());
  return SnapshotAgain();
}

StoreStatus GraphStore::Status() const {
  const std::lock_guard lock(mutex_);
  return status_;
}

absl::StatusOr<IngestResult> GraphStore::Ingest(std::span<const Event> events,
                                                EventCounts skipped) {
  const auto adds = [](const Event& event) { return event.op == Op::kAdd; };
  if (AtMemoryLimit() && std::ranges::any_of(events, adds)) {
    return Error(absl::StatusCode::kResourceExhausted,
                 "ingest is paused: the graph is at its memory limit of {} bytes; restart with a "
                 "higher --memory-limit",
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
  if (folder_ != nullptr) RETURN_IF_ERROR(Log(group));
  for (Commit* commit : group) {
    commit->counts += state_->ledger.Apply(commit->events, &unpublished_edges_);
    state_->metadata.counts += commit->counts;
  }
  const uint64_t version = Publish();
  for (Commit* commit : group) commit->version = version;
  return absl::OkStatus();
}

absl::Status GraphStore::Log(std::span<Commit* const> group) {
  EventCounts skipped;
  for (const Commit* commit : group) skipped += commit->counts;
  std::string payload = RecordPrefix(skipped);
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

void GraphStore::ApplyConsumed(const EventBatch& batch, const std::vector<PartitionOffset>& offsets,
                               bool are_new) {
  const std::lock_guard writer(writer_mutex_);
  Metadata& metadata = state_->metadata;
  metadata.counts += state_->ledger.Apply(batch.events(), are_new ? &unpublished_edges_ : nullptr);
  metadata.counts += batch.skipped();
  metadata.offsets = offsets;
  Publish();
  const std::lock_guard lock(mutex_);
  unsaved_ = true;
}

std::vector<PartitionOffset> GraphStore::Offsets() {
  const std::lock_guard writer(writer_mutex_);
  return state_->metadata.offsets;
}

uint64_t GraphStore::Publish() {
  GraphPtr graph = state_->graph.Publish();
  const uint64_t version = graph->version();
  const size_t memory = state_->graph.MemoryBytes() + state_->ledger.MemoryBytes();
  {
    const std::lock_guard lock(mutex_);
    status_.counts = state_->metadata.counts;
    status_.memory_bytes = memory;
    status_.at_memory_limit =
        options_.memory_limit_bytes > 0 && memory >= options_.memory_limit_bytes;
    for (const Edge edge : unpublished_edges_) new_edges_.Add(edge);
    published_.swap(graph);
  }
  unpublished_edges_.clear();
  if (graph != nullptr && graph->version() != version) {
    const std::lock_guard lock(listener_mutex_);
    if (listener_) listener_();
  }
  return version;
}

bool GraphStore::AtMemoryLimit() {
  if (options_.memory_limit_bytes == 0 || !Status().at_memory_limit) return false;
  const std::lock_guard writer(writer_mutex_);
  // The graph gives memory back, and measures it, only on the way to a new version.
  state_->graph.Apply(std::span<const EdgeChange>());
  Publish();
  return Status().at_memory_limit;
}

absl::Status GraphStore::Snapshot(const std::function<bool()>& cancelled) {
  if (folder_ == nullptr) return absl::OkStatus();
  const std::lock_guard one_at_a_time(snapshot_mutex_);
  FrozenState frozen;
  SnapshotName name;
  {
    const std::lock_guard writer(writer_mutex_);
    const std::lock_guard lock(mutex_);
    if (!std::exchange(unsaved_, false)) return absl::OkStatus();
    frozen = {state_->metadata, published_, state_->ledger.TakeSnapshot()};
    frozen.metadata.evaluation_state = evaluation_state_;
    frozen.metadata.snapshot_time_ms = NowMs();
    name = folder_->StartSnapshot();
  }
  absl::Status written = folder_->FinishSnapshot(name, frozen, cancelled);

  const std::lock_guard lock(mutex_);
  unsaved_ |= !written.ok();
  if (absl::IsCancelled(written)) return written;
  status_.snapshot = written;
  ++(written.ok() ? status_.snapshots_written : status_.snapshots_failed);
  if (written.ok()) status_.snapshot_time_ms = frozen.metadata.snapshot_time_ms;
  return written;
}

absl::Status GraphStore::SnapshotAgain() {
  {
    const std::lock_guard lock(mutex_);
    unsaved_ = true;
  }
  return Snapshot();
}

void GraphStore::Close() {
  const std::lock_guard writer(writer_mutex_);
  closed_ = true;
}

void GraphStore::SetVersionListener(std::function<void()> listener) {
  const std::lock_guard lock(listener_mutex_);
  listener_ = std::move(listener);
}

Cut GraphStore::TakeCut() {
  std::unique_lock lock(mutex_);
  EdgeSample sample = std::exchange(new_edges_, EdgeSample(options_.max_new_edges));
  Cut cut{.graph = published_, .new_edge_count = sample.seen()};
  lock.unlock();
  cut.new_edges = std::move(sample).OldestFirst();
  return cut;
}

std::string GraphStore::EvaluationState() const {
  const std::lock_guard lock(mutex_);
  return evaluation_state_;
}

void GraphStore::SetEvaluationState(std::string bytes) {
  const std::lock_guard lock(mutex_);
  unsaved_ |= bytes != evaluation_state_;
  evaluation_state_ = std::move(bytes);
}

}  // namespace linkcast
