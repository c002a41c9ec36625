#include "eval/evaluation.h"

#include <algorithm>

namespace linkcast {

std::optional<double> Evaluation::unseen_share() const {
  if (protocol != Protocol::kTemporal || held_out + unseen == 0) return std::nullopt;
  return static_cast<double>(unseen) / (held_out + unseen);
}

bool Evaluation::drift() const { return std::ranges::any_of(results, &IndexResult::drift); }

}  // namespace linkcast
