// Lends out Scorers, whose scratch space is too large to set up for each query, and spreads a batch
// over them. It holds as many as were ever in use at once, until memory is short. Thread-safe.
#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "base/cancel.h"
#include "base/mutex.h"
#include "base/status.h"
#include "score/scorer.h"

namespace linkcast {

class ScorerPool {
 public:
  class Loan {
   public:
    explicit Loan(ScorerPool& pool);
    ~Loan();
    Loan(const Loan&) = delete;
    Loan& operator=(const Loan&) = delete;

    Scorer& operator*() const { return *scorer_; }
    // Brings the pool's count of bytes up to date, as the loan's end does.
    void Recount();

   private:
    ScorerPool& pool_;
    std::unique_ptr<Scorer> scorer_;
    size_t counted_bytes_;
  };

  // `batch_threads` is 0 for all cores.
  explicit ScorerPool(int batch_threads);

  // Runs work(scorer, item) for each item, until one fails or `cancelled` says so. One batch at a
  // time gets several threads, which bounds the threads and the Scorers in use.
  absl::Status RunBatch(size_t items, const Cancelled& cancelled,
                        const std::function<absl::Status(Scorer&, size_t)>& work);

  // The scratch space of all Scorers, lent or not.
  size_t memory_bytes() const { return bytes_.load(std::memory_order_relaxed); }
  // What one Scorer may be expected to take on a graph with that many ids.
  size_t BytesOfOne(size_t ids) const;
  // Keeps memory_bytes() within `bytes` as far as it can: idle Scorers beyond that are freed, and a
  // batch takes only as many threads as fit. A query is never refused its one Scorer, and one idle
  // Scorer is always kept.
  void SetMemoryLimit(size_t bytes);

 private:
  std::unique_ptr<Scorer> Take();
  void Return(std::unique_ptr<Scorer> scorer);
  int ThreadsThatFit();

  const int batch_threads_;
  std::mutex all_cores_;  // Held by the batch that has several threads.
  std::atomic<size_t> bytes_ = 0;
  std::atomic<size_t> largest_bytes_ = 0;  // Of one Scorer, ever.
  std::atomic<size_t> limit_bytes_;

  Mutex mutex_;
  std::vector<std::unique_ptr<Scorer>> idle_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace linkcast
