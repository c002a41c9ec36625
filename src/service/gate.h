// Counts what is in flight, up to a limit. What would pass the limit is refused at once and never
// waits. Thread-safe.
#pragma once

#include <atomic>
#include <cstddef>
#include <string_view>
#include <utility>

#include "base/status.h"

namespace linkcast {

class Gate {
 public:
  // Holds its part of the limit until it is destroyed or assigned to.
  class Pass {
   public:
    Pass() = default;
    Pass(Pass&& other) noexcept { *this = std::move(other); }
    Pass& operator=(Pass&& other) noexcept {
      std::swap(gate_, other.gate_);
      std::swap(amount_, other.amount_);
      return *this;
    }
    ~Pass() {
      if (gate_ != nullptr) gate_->count_ -= amount_;
    }

   private:
    friend class Gate;
    Pass(Gate* gate, size_t amount) : gate_(gate), amount_(amount) {}

    Gate* gate_ = nullptr;
    size_t amount_ = 0;
  };

  // `what` names the things counted, in the plural, and must outlive the gate.
  Gate(size_t limit, std::string_view what) : limit_(limit), what_(what) {}

  absl::StatusOr<Pass> Enter(size_t amount = 1) {
    for (size_t seen = count_.load(); seen + amount <= limit_;) {
      if (count_.compare_exchange_weak(seen, seen + amount)) return Pass(this, amount);
    }
    return Error(absl::StatusCode::kResourceExhausted,
                 "overloaded: {} {} are in flight, which is the limit; retry with backoff",
                 limit_.load(), what_);
  }

  // What is in flight beyond a lowered limit stays so.
  void SetLimit(size_t limit) { limit_ = limit; }
  size_t count() const { return count_; }

 private:
  std::atomic<size_t> limit_;
  const std::string_view what_;
  std::atomic<size_t> count_ = 0;
};

}  // namespace linkcast
