// Shares each VersionDiff among the rows that need it, within a limit on memory. Thread-safe.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <list>
#include <mutex>

#include "base/mutex.h"
#include "graph/graph_version.h"
#include "score/index.h"
#include "score/tracked_row.h"
#include "score/version_diff.h"

namespace linkcast {

// Rows of one cohort are at the same version and can use the same diff.
struct Cohort {
  Cohort(uint64_t given_version, const Index& index)
      : version(given_version), base(index.base), three_hops(index.form != Form::kPlain) {}

  friend bool operator==(const Cohort&, const Cohort&) = default;
  template <typename State>
  friend State AbslHashValue(State state, const Cohort& cohort) {
    return State::combine(std::move(state), cohort.version, cohort.base, cohort.three_hops);
  }

  uint64_t version;
  Base base;
  bool three_hops;
};

// What a diff for this cohort would cost, judged from a few of its changes. Huge if the log of
// `graph` does not reach that far back.
WorkCost EstimateDiffCost(const GraphVersion& graph, const Cohort& cohort);

class DiffPool {
  struct Shared;

 public:
  // Keeps a diff from being reused.
  class Loan {
   public:
    Loan() = default;
    explicit Loan(Shared* shared) : shared_(shared) {}
    Loan(const Loan&) = delete;
    Loan& operator=(const Loan&) = delete;
    ~Loan() {
      if (shared_ != nullptr) shared_->users.fetch_sub(1, std::memory_order_release);
    }

    explicit operator bool() const { return shared_ != nullptr; }
    const VersionDiff& diff() const { return shared_->diff; }
    // What making it cost, as a share of the `worth` that it was made for.
    double overhead() const { return shared_->overhead; }

   private:
    Shared* shared_ = nullptr;
  };

  explicit DiffPool(size_t memory_limit) : memory_limit_(memory_limit) {}

  // The diff from the cohort's version to `graph`. `worth` is what searching would cost for all the
  // rows that are expected to use it, and it is made only if it costs well under that. `for_many`
  // says that those are several. Only then does it wait for another thread that is making the diff.
  Loan Get(const GraphVersion& graph, const Cohort& cohort, WorkCost worth, bool for_many);

  size_t memory_bytes() const { return bytes_.load(std::memory_order_relaxed); }

 private:
  enum class Stage : uint8_t { kEmpty, kChangesListed, kReady };

  struct Shared {
    explicit Shared(const Cohort& given_cohort) : cohort(given_cohort) {}

    // The pool's mutex guards these. They change only while there are no users.
    Cohort cohort;
    uint64_t to = 0;
    bool for_many = false;  // This one may also be set while it has users.

    std::atomic<int> users = 0;
    std::atomic<Stage> stage = Stage::kEmpty;
    std::mutex making;  // Guards the rest until the stage is kReady.
    VersionDiff diff;
    size_t bytes = 0;  // Its part of `bytes_`.
    double overhead = 0;
  };

  Shared* FindOrAdd(const GraphVersion& graph, const Cohort& cohort, bool for_many);
  static bool MayGiveWay(const Shared& shared, uint64_t version);
  bool Make(Shared& shared, const GraphVersion& graph, WorkCost worth);
  bool Reserve(Shared& shared, size_t bytes);

  const size_t memory_limit_;
  std::atomic<size_t> bytes_ = 0;  // Changed under the mutex.
  Mutex mutex_;
  std::list<Shared> diffs_ ABSL_GUARDED_BY(mutex_);  // The last used comes first.
};

}  // namespace linkcast
