// The CPU time that a piece of evaluation may take. Work polls its allowance, stops when it is
// spent, and reports what it had finished by then.
#pragma once

#include <functional>
#include <limits>

#include "base/cancel.h"
#include "base/clock.h"

namespace linkcast {

class Allowance {
 public:
  using Clock = std::function<double()>;  // In seconds.

  // Without a limit.
  Allowance() = default;
  // Ends `seconds` from now. By the default clock, all of the work must be on the calling thread.
  explicit Allowance(double seconds, Clock clock = ThreadCpuSeconds);

  bool limited() const { return static_cast<bool>(clock_); }
  // What it had at first. Infinite without a limit.
  double seconds() const { return seconds_; }
  bool spent() const { return limited() && clock_() >= end_; }

  // That share of what is left now, for one step. What the step does not use stays with the whole.
  Allowance Part(double share) const;

  // Stops work when this is spent or `cancelled` says so.
  Cancelled SpentOr(const Cancelled& cancelled) const;

 private:
  Clock clock_;
  double seconds_ = std::numeric_limits<double>::infinity();
  double end_ = 0;
};

}  // namespace linkcast
