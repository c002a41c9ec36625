#include "publish/graph_lists.h"

#include <algorithm>
#include <utility>

#include "base/mutex.h"
#include "base/parallel.h"
#include "publish/list_book.h"
#include "publish/list_maker.h"

namespace linkcast {
namespace {

// Beyond this many waiting changes, follows are left to the next sweep.
constexpr size_t kMostWaitingFollows = size_t{1} << 20;

// Gathers what the change feed tells, for another thread to take.
class ChangeInbox {
 public:
  ChangeInbox(ChangeFeed& feed, const std::function<GraphPtr()>& pin)
      : subscription_(feed.Subscribe(std::bind_front(&ChangeInbox::Hear, this))) {
    const MutexLock lock(mutex_);
    if (graph_ == nullptr) graph_ = pin();
  }

  // The newest version, and the changes that led to it since the last call.
  std::pair<GraphPtr, std::vector<Change>> Take() {
    const MutexLock lock(mutex_);
    return {graph_, std::exchange(changes_, {})};
  }

 private:
  void Hear(const Publication& publication) {
    const MutexLock lock(mutex_);
    graph_ = publication.after;
    for (const Change& change : publication.changes) {
      const bool is_spare =
          change.kind == ChangeKind::kFollow && changes_.size() >= kMostWaitingFollows;
      if (change.kind != ChangeKind::kRepeat && !is_spare) changes_.push_back(change);
    }
  }

  Mutex mutex_;
  GraphPtr graph_ ABSL_GUARDED_BY(mutex_);
  std::vector<Change> changes_ ABSL_GUARDED_BY(mutex_);
  ChangeFeed::Subscription subscription_;
};

class GraphLists final : public ListSupply {
 public:
  GraphLists(const PublishOptions& options, const PublishHost& host)
      : scratch_limit_(host.scratch_limit),
        maker_(options.index, options.k, host.queries, host.learner),
        inbox_(host.feed, host.pin),
        book_(inbox_.Take().first, maker_.users(), options.k) {}

  absl::Status Advance(const Cancelled& /*cancelled*/) override {
    auto [graph, changes] = inbox_.Take();
    book_.Advance(std::move(graph), changes);
    threads_ =
        std::min<size_t>(ResolveThreads(0), maker_.LimitScratch(scratch_limit_(), book_.graph()));
    return absl::OkStatus();
  }
  std::string Inputs() override {
    return fmt::format("{} {}", book_.graph().revision(), maker_.Refresh());
  }

  const Share& share() const override { return book_.share(); }
  void SetShare(Share share) override { book_.SetShare(std::move(share)); }
  void FindHoldersOfLeavers() override { book_.FindHoldersOfLeavers(); }
  void BeginSweep() override { book_.BeginSweep(); }
  bool is_sweeping() const override { return book_.is_sweeping(); }
  bool has_deletions() const override { return book_.has_deletions(); }
  std::vector<ListWrite> TakeDeletions(size_t most) override { return book_.TakeDeletions(most); }

  absl::StatusOr<MadeBatch> MakeDue(size_t most, bool may_sweep,
                                    const Cancelled& cancelled) override {
    const std::vector<NodeId> users = book_.TakeDue(std::max(most, threads_), may_sweep);
    std::vector<absl::StatusOr<MadeList>> lists(users.size());
    ParallelFor(users.size(), static_cast<int>(threads_), [&](int /*worker*/, size_t i) {
      if (!cancelled()) lists[i] = maker_.Make(book_.graph(), users[i], cancelled);
    });
    MadeBatch batch{.lists = users.size()};
    for (size_t i = 0; i < users.size(); ++i) {
      if (cancelled()) return absl::CancelledError("cancelled");
      if (!lists[i].ok()) return CannotMakeList(lists[i].status());
      book_.Record(users[i], *std::move(lists[i]), batch.writes);
    }
    return batch;
  }

  void BeginAudit() override { book_.BeginAudit(); }
  void Found(uint32_t partition, std::string_view node, std::string_view json) override {
    book_.Found(partition, node, json);
  }
  bool EndAudit() override { return book_.EndAudit(); }
  size_t MemoryBytes() const override { return book_.MemoryBytes() + maker_.scratch_bytes(); }

 private:
  const std::function<size_t()> scratch_limit_;
  ListMaker maker_;
  ChangeInbox inbox_;
  ListBook book_;
  size_t threads_ = 1;
};

}  // namespace

std::unique_ptr<ListSupply> MakeGraphLists(const PublishOptions& options, const PublishHost& host) {
  return std::make_unique<GraphLists>(options, host);
}

}  // namespace linkcast
