#include "publish/store_lists.h"

#include <algorithm>
#include <atomic>
#include <optional>
#include <utility>

#include "base/parallel.h"
#include "publish/store_book.h"
#include "query/answer_json.h"
#include "shard/bucket_scan.h"
#include "shard/shard_learner.h"
#include "shard/shard_recommender.h"

namespace linkcast {
namespace {

constexpr uint32_t kBucketsPerSweepTrip = 64;
// The stream holds no more than so many pages, so this stops only a reader that cannot keep up.
constexpr int kMostPagesAtOnce = 32;

class StoreLists final : public ListSupply {
 public:
  StoreLists(const PublishOptions& options, StorePublishHost host)
      : index_(options.index), k_(options.k), host_(std::move(host)) {}

  // Whatever the stream has lost, the sweep that follows finds.
  absl::Status Advance(const Cancelled& cancelled) override {
    for (int pages = 0; pages < kMostPagesAtOnce; ++pages) {
      const absl::StatusOr<ChangePage> page =
          host_.queries.source().Changes(last_entry_, cancelled);
      if (!page.ok()) return CannotMakeList(page.status());
      if (std::exchange(last_entry_, page->last) != page->last) ++pages_heard_;
      book_.Hear(page->changes);
      if (page->is_newest) break;
    }
    return absl::OkStatus();
  }

  std::string Inputs() override {
    const ShardLearner* learner = index_.empty() ? host_.recommender.learner() : nullptr;
    if (learner == nullptr || learner->ModelToServe() == nullptr)
      return std::to_string(pages_heard_);
    const LearningStatus learning = learner->Status();
    return fmt::format("{} {} {}", pages_heard_, learning.lessons, learning.backlog);
  }

  const Share& share() const override { return book_.share(); }
  void SetShare(Share share) override { book_.SetShare(std::move(share)); }
  void FindHoldersOfLeavers() override { book_.FindHoldersOfLeavers(); }
  void BeginSweep() override {
    book_.BeginSweep();
    scan_.emplace(kBucketsPerSweepTrip);
  }
  bool is_sweeping() const override { return scan_ || book_.swept_waiting() > 0; }
  bool has_deletions() const override { return book_.has_deletions(); }
  std::vector<ListWrite> TakeDeletions(size_t most) override { return book_.TakeDeletions(most); }

  absl::StatusOr<MadeBatch> MakeDue(size_t most, bool may_sweep,
                                    const Cancelled& cancelled) override {
    most = std::max<size_t>(most, ResolveThreads(0));
    while (may_sweep && scan_ && book_.swept_waiting() < most) {
      const absl::Status scanned = Scan(cancelled);
      if (!scanned.ok()) return CannotMakeList(scanned);
    }
    const std::vector<std::string> users = book_.TakeDue(most, may_sweep);
    std::vector<absl::StatusOr<std::string>> lists(users.size(), std::string());
    std::atomic<bool> failed = false;  // Each further list could wait seconds for the store.
    ParallelFor(users.size(), /*threads=*/0, [&](int /*worker*/, size_t i) {
      if (failed) return;
      lists[i] = Make(users[i], cancelled);
      if (!lists[i].ok()) failed = true;
    });
    for (const auto& list : lists) {
      if (list.ok()) continue;
      book_.PutBack(users);
      return CannotMakeList(list.status());
    }
    MadeBatch batch{.lists = users.size()};
    for (size_t i = 0; i < users.size(); ++i) {
      book_.Record(users[i], *std::move(lists[i]), batch.writes);
    }
    return batch;
  }

  void BeginAudit() override { book_.BeginAudit(); }
  void Found(uint32_t partition, std::string_view node, std::string_view json) override {
    book_.Found(partition, node, json);
  }
  bool EndAudit() override { return book_.EndAudit(); }
  size_t MemoryBytes() const override { return book_.MemoryBytes(); }

 private:
  absl::Status Scan(const Cancelled& cancelled) {
    const std::string kinds(1, static_cast<char>(layout::Field::kContacts));
    RETURN_IF_ERROR(scan_->Step(host_.queries.source(), kinds, cancelled,
                                [&](std::string_view field, std::string_view /*head*/) {
                                  book_.Sweep(NameOf(field.substr(1)));
                                  return absl::OkStatus();
                                }));
    if (!scan_->ended()) return absl::OkStatus();
    scan_.reset();
    book_.EndSweep();
    return absl::OkStatus();
  }

  // Empty for a user who has no list.
  absl::StatusOr<std::string> Make(const std::string& user, const Cancelled& cancelled) const {
    // The sink may hold any key.
    if (!CheckId("node", user, {}).ok()) return std::string();
    std::string line;
    if (index_.empty()) {
      ASSIGN_OR_RETURN(RecommendedList list, host_.recommender.Recommend({user, k_}, cancelled));
      list.version = host_.version();
      if (list.known) line = RecommendedAsJson(list);
    } else {
      ASSIGN_OR_RETURN(NamedList list, host_.queries.ShownTopK(user, index_, k_, cancelled));
      list.version = host_.version();
      if (list.known) line = ListAsJson(list, /*reasons=*/true);
    }
    if (!line.empty()) line.pop_back();
    return line;
  }

  const std::string index_;
  const uint32_t k_;
  const StorePublishHost host_;
  StoreBook book_;
  uint64_t last_entry_ = 0;
  uint64_t pages_heard_ = 0;
  std::optional<BucketScan> scan_;
};

}  // namespace

std::unique_ptr<ListSupply> MakeStoreLists(const PublishOptions& options,
                                           const StorePublishHost& host) {
  return std::make_unique<StoreLists>(options, host);
}

}  // namespace linkcast
