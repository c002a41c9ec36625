#include "eval/allowance.h"

#include <algorithm>
#include <utility>

namespace linkcast {

Allowance::Allowance(double seconds, Clock clock)
    : clock_(std::move(clock)), seconds_(seconds), end_(clock_() + seconds) {}

Allowance Allowance::Part(double share) const {
  if (!limited()) return {};
  return Allowance(share * std::max(end_ - clock_(), 0.0), clock_);
}

Cancelled Allowance::SpentOr(const Cancelled& cancelled) const {
  if (!limited()) return cancelled;
  return [*this, cancelled] { return (cancelled && cancelled()) || spent(); };
}

}  // namespace linkcast
