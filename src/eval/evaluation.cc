#include "eval/evaluation.h"

#include <algorithm>

namespace linkcast {

std::optional<double> Evaluation::unseen_share() const {
  const uint64_t links = protocol == Protocol::kStream ? held_out : held_out + unseen;
  if (protocol == Protocol::kRandom || links == 0) return std::nullopt;
  return static_cast<double>(unseen) / links;
}

bool Evaluation::drift() const { return std::ranges::any_of(results, &IndexResult::drift); }

}  // namespace linkcast
