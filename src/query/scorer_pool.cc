#include "query/scorer_pool.h"

#include <algorithm>
#include <limits>
#include <optional>
#include <utility>

#include "base/parallel.h"

namespace linkcast {
namespace {

// Shorter batches do not repay the start of a thread.
constexpr size_t kMinParallelBatch = 32;
// About what the three-hop indices take: two Accumulators and some smaller arrays.
constexpr size_t kScratchBytesPerId = 40;

}  // namespace

ScorerPool::Loan::Loan(ScorerPool& pool)
    : pool_(pool), scorer_(pool.Take()), counted_bytes_(scorer_->memory_bytes()) {}

ScorerPool::Loan::~Loan() {
  Recount();
  pool_.Return(std::move(scorer_));
}

void ScorerPool::Loan::Recount() {
  const size_t bytes = scorer_->memory_bytes();
  if (bytes == counted_bytes_) return;
  pool_.bytes_ += bytes - std::exchange(counted_bytes_, bytes);
  if (bytes > pool_.largest_bytes_) pool_.largest_bytes_ = bytes;
}

ScorerPool::ScorerPool(int batch_threads)
    : batch_threads_(batch_threads), limit_bytes_(std::numeric_limits<size_t>::max()) {}

// The last one returned goes out first: its scratch space is the likeliest to be in the cache.
std::unique_ptr<Scorer> ScorerPool::Take() {
  const MutexLock lock(mutex_);
  std::unique_ptr<Scorer> scorer;
  if (idle_.empty()) {
    scorer = std::make_unique<Scorer>();
    bytes_ += scorer->memory_bytes();
  } else {
    scorer = std::move(idle_.back());
    idle_.pop_back();
  }
  return scorer;
}

void ScorerPool::Return(std::unique_ptr<Scorer> scorer) {
  const MutexLock lock(mutex_);
  idle_.push_back(std::move(scorer));
}

size_t ScorerPool::BytesOfOne(size_t ids) const {
  return std::max<size_t>({largest_bytes_, ids * kScratchBytesPerId, 1});
}

void ScorerPool::SetMemoryLimit(size_t bytes) {
  limit_bytes_ = bytes;
  std::vector<std::unique_ptr<Scorer>> excess;  // Freed once the lock is released.
  const MutexLock lock(mutex_);
  while (bytes_ > bytes && idle_.size() > 1) {
    bytes_ -= idle_.front()->memory_bytes();
    excess.push_back(std::move(idle_.front()));
    idle_.erase(idle_.begin());
  }
}

int ScorerPool::ThreadsThatFit() {
  const size_t room = limit_bytes_ - std::min<size_t>(bytes_, limit_bytes_);
  const size_t wanted = ResolveThreads(batch_threads_);
  const size_t more = std::min(wanted, room / std::max<size_t>(largest_bytes_, 1));
  const MutexLock lock(mutex_);
  // The batch has one Scorer already.
  return static_cast<int>(std::min(wanted, 1 + idle_.size() + more));
}

absl::Status ScorerPool::RunBatch(size_t items, const Cancelled& cancelled,
                                  const std::function<absl::Status(Scorer&, size_t)>& work) {
  if (items == 0) return absl::OkStatus();
  std::vector<std::optional<Loan>> loans(ResolveThreads(batch_threads_));
  std::atomic<bool> failed = false;
  absl::Status failure;
  const auto run = [&](int worker, size_t item) {
    if (failed.load(std::memory_order_relaxed)) return;
    Loan& loan = loans[worker] ? *loans[worker] : loans[worker].emplace(*this);
    absl::Status status =
        cancelled && cancelled() ? absl::CancelledError("cancelled") : work(*loan, item);
    loan.Recount();
    if (!status.ok() && !failed.exchange(true)) failure = std::move(status);
  };

  // Under a memory limit the first item goes alone, and shows how much space a thread needs.
  const size_t alone = limit_bytes_ == std::numeric_limits<size_t>::max() ? 0 : 1;
  if (alone > 0) run(0, 0);
  std::unique_lock cores(all_cores_, std::defer_lock);
  const int threads = items >= kMinParallelBatch && cores.try_lock() ? ThreadsThatFit() : 1;
  ParallelFor(items - alone, threads, [&](int worker, size_t item) { run(worker, alone + item); });
  return failure;
}

}  // namespace linkcast
