#include "publish/list_keeper.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace linkcast {
namespace {

using namespace std::chrono_literals;

// An urgent list waits for one batch. Shorter ones would lose more time at their ends, where one
// thread finishes a costly list alone.
constexpr auto kBatchTime = 100ms;
constexpr size_t kSmallestBatch = 8;
constexpr size_t kLargestBatch = 8192;

constexpr auto kRetryPause = 1s;
constexpr auto kIdleCheckInterval = 1s;
// A former owner may not yet know that it has lost its share. By this time it does.
constexpr auto kLateWritesEnd = 15s;
// Nothing should change the sink behind our back, so the audits that look for that are rare.
constexpr std::chrono::steady_clock::duration kLeastAuditInterval = 1min;
// How many times as long as a task took it then rests.
constexpr int kRestAfterAudit = 50;
constexpr int kRestAfterSearch = 4;

}  // namespace

ListKeeper::ListKeeper(ListSupply& lists, Clock::duration sweep_interval, ListSink& sink,
                       Cancelled cancelled)
    : lists_(lists),
      sweep_interval_(sweep_interval),
      sink_(sink),
      cancelled_(std::move(cancelled)),
      batch_size_(kSmallestBatch) {}

void ListKeeper::SetShare(const Share& share) {
  if (share == lists_.share()) return;
  FinishWriting().IgnoreError();  // The audit will show what became of them.
  lists_.SetShare(share);
  Distrust();
  expects_late_writes_ = true;
  if (share.empty()) problem_.clear();
}

void ListKeeper::Distrust() {
  trusted_ = false;
  audit_began_.reset();
  next_audit_ = Clock::now();
  swept_.reset();
}

bool ListKeeper::Step() {
  const absl::Status advanced = lists_.Advance(cancelled_);
  FindHolders();
  if (lists_.share().empty()) {
    current_as_of_ = Clock::now();
    return false;
  }
  if (Clock::now() < next_try_) return false;
  const absl::StatusOr<bool> worked = advanced.ok() ? Work() : advanced;
  if (worked.ok()) return *worked;
  FinishWriting().IgnoreError();
  if (!cancelled_()) problem_ = Message(worked.status());
  Distrust();
  next_try_ = Clock::now() + kRetryPause;
  return false;
}

void ListKeeper::FindHolders() {
  const Clock::time_point began = Clock::now();
  if (began < next_search_) return;
  lists_.FindHoldersOfLeavers();
  next_search_ = Clock::now() + kRestAfterSearch * (Clock::now() - began);
}

absl::StatusOr<bool> ListKeeper::Work() {
  if (!lists_.has_deletions() && Clock::now() >= next_audit_) RETURN_IF_ERROR(Audit());
  if (lists_.has_deletions()) {
    RETURN_IF_ERROR(StartWriting(lists_.TakeDeletions(kLargestBatch)));
    return true;
  }

  const std::string inputs = lists_.Inputs();
  const bool may_begin = !swept_ || (!lists_.is_sweeping() && swept_ != inputs &&
                                     Clock::now() >= sweep_began_ + sweep_interval_);
  if (trusted_ && may_begin) {
    lists_.BeginSweep();
    swept_ = inputs;
    sweep_began_ = Clock::now();
  }
  const bool was_sweeping = lists_.is_sweeping();
  ASSIGN_OR_RETURN(const bool made_any, MakeLists());
  if (was_sweeping && !lists_.is_sweeping()) {
    RETURN_IF_ERROR(FinishWriting());
    current_as_of_ = sweep_began_;
  }
  if (made_any || audit_began_) return true;
  RETURN_IF_ERROR(Rest(inputs));
  return false;
}

// Begins one if none is under way, and takes it some way further.
absl::Status ListKeeper::Audit() {
  RETURN_IF_ERROR(FinishWriting());
  const Clock::time_point now = Clock::now();
  if (!audit_began_) {
    RETURN_IF_ERROR(sink_.BeginScan(lists_.share()));
    lists_.BeginAudit();
    audit_began_ = now;
  }
  const ListSink::Visit visit = std::bind_front(&ListSupply::Found, &lists_);
  for (bool ended = false; !ended;) {
    if (Clock::now() > now + kBatchTime || cancelled_()) return absl::OkStatus();
    ASSIGN_OR_RETURN(ended, sink_.ContinueScan(visit));
  }
  if (lists_.EndAudit()) swept_.reset();
  trusted_ = true;
  const Clock::duration took = Clock::now() - *std::exchange(audit_began_, std::nullopt);
  next_audit_ = Clock::now() + (std::exchange(expects_late_writes_, false)
                                    ? kLateWritesEnd
                                    : std::max(kLeastAuditInterval, kRestAfterAudit * took));
  return absl::OkStatus();
}

// Returns whether any were due.
absl::StatusOr<bool> ListKeeper::MakeLists() {
  const Clock::time_point began = Clock::now();
  ASSIGN_OR_RETURN(MadeBatch batch,
                   lists_.MakeDue(batch_size_, /*may_sweep=*/trusted_, cancelled_));
  if (batch.lists == 0) return false;
  counts_.unchanged += batch.lists - batch.writes.size();
  if (Clock::now() - began > kBatchTime * 3 / 2) {
    batch_size_ = std::max(batch_size_ / 2, kSmallestBatch);
  } else if (Clock::now() - began < kBatchTime / 2 && batch.lists >= batch_size_) {
    batch_size_ = std::min(batch_size_ * 2, kLargestBatch);
  }
  if (!batch.writes.empty()) RETURN_IF_ERROR(StartWriting(std::move(batch.writes)));
  return true;
}

// For when nothing is due. A sink that is down must show even then.
absl::Status ListKeeper::Rest(const std::string& inputs) {
  RETURN_IF_ERROR(FinishWriting());
  if (Clock::now() >= next_check_) {
    RETURN_IF_ERROR(sink_.Write({}, cancelled_));
    next_check_ = Clock::now() + kIdleCheckInterval;
  }
  if (swept_ == inputs) {
    current_as_of_ = Clock::now();
    problem_.clear();
  }
  return absl::OkStatus();
}

absl::Status ListKeeper::StartWriting(std::vector<ListWrite> writes) {
  RETURN_IF_ERROR(FinishWriting());
  writes_ = std::move(writes);
  writing_ = std::async(std::launch::async, [this] { return sink_.Write(writes_, cancelled_); });
  return absl::OkStatus();
}

absl::Status ListKeeper::FinishWriting() {
  if (!writing_.valid()) return absl::OkStatus();
  RETURN_IF_ERROR(writing_.get());
  for (const ListWrite& write : writes_) ++(write.json.empty() ? counts_.deleted : counts_.written);
  problem_.clear();
  return absl::OkStatus();
}

}  // namespace linkcast
