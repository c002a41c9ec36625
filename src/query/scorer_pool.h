// Lends out Scorers, whose scratch space is too large to set up for each query. It holds as many
// as were ever in use at once. Thread-safe.
#pragma once

#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "score/scorer.h"

namespace linkcast {

class ScorerPool {
 public:
  class Loan {
   public:
    explicit Loan(ScorerPool& pool) : pool_(pool), scorer_(pool.Take()) {}
    ~Loan() { pool_.Return(std::move(scorer_)); }
    Loan(const Loan&) = delete;
    Loan& operator=(const Loan&) = delete;

    Scorer& operator*() const { return *scorer_; }

   private:
    ScorerPool& pool_;
    std::unique_ptr<Scorer> scorer_;
  };

 private:
  // The last one returned goes out first: its scratch space is the likeliest to be in the cache.
  std::unique_ptr<Scorer> Take() {
    const std::lock_guard lock(mutex_);
    if (idle_.empty()) return std::make_unique<Scorer>();
    std::unique_ptr<Scorer> scorer = std::move(idle_.back());
    idle_.pop_back();
    return scorer;
  }

  void Return(std::unique_ptr<Scorer> scorer) {
    const std::lock_guard lock(mutex_);
    idle_.push_back(std::move(scorer));
  }

  std::mutex mutex_;
  std::vector<std::unique_ptr<Scorer>> idle_;
};

}  // namespace linkcast
