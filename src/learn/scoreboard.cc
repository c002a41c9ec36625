#include "learn/scoreboard.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <utility>

namespace linkcast {

void FadingMean::Add(double value, double kept) {
  weight = weight * kept + 1;
  squared_weight = squared_weight * kept * kept + 1;
  sum = sum * kept + value;
  squared_sum = squared_sum * kept + value * value;
}

std::optional<Estimate> FadingMean::estimate() const {
  if (weight <= 0) return std::nullopt;
  const double mean = sum / weight;
  const double variance = std::max(squared_sum / weight - mean * mean, 0.0);
  return Estimate{mean, std::sqrt(variance * squared_weight) / weight};
}

void Scoreboard::SetRankers(std::span<const std::string> names) {
  std::vector<RankerTally> listed;
  for (const std::string& name : names) {
    const auto old = std::ranges::find(rankers, name, &RankerTally::name);
    listed.push_back(old != rankers.end() ? *old : RankerTally{name});
  }
  rankers = std::move(listed);
}

void Scoreboard::Add(const LinkOutcome& outcome, double kept) {
  ++links;
  if (outcome.auc) {
    ++outcomes;
    auc.Add(*outcome.auc, kept);
  }
  if (outcome.placings.empty()) return;
  assert(outcome.placings.size() == rankers.size());
  ++trials;
  unseen += outcome.unseen ? 1 : 0;
  for (size_t i = 0; i < rankers.size(); ++i) {
    const auto [among_all, among_strangers] = outcome.placings[i];
    RankerTally& tally = rankers[i];
    tally.hit.Add(among_all > 0 ? 1 : 0, kept);
    tally.reciprocal_rank.Add(among_all > 0 ? 1.0 / among_all : 0, kept);
    if (outcome.follows_back) {
      tally.back_hit.Add(among_all > 0 ? 1 : 0, kept);
    } else {
      tally.stranger_hit.Add(among_strangers > 0 ? 1 : 0, kept);
    }
  }
}

void Scoreboard::Clear() {
  for (RankerTally& tally : rankers) tally = {std::move(tally.name)};
  *this = {std::move(rankers)};
}

Evaluation Scoreboard::ToEvaluation(uint32_t k) const {
  Evaluation evaluation{
      .protocol = Protocol::kStream, .k = k, .held_out = trials, .unseen = unseen};
  if (trials == 0) evaluation.shortfall = "not enough data: no new link has been tested";
  for (const RankerTally& tally : rankers) {
    evaluation.results.push_back(
        {.index = tally.name,
         .auc = tally.name == LearnedRanker::kName ? auc.estimate() : std::nullopt,
         .mrr = tally.reciprocal_rank.estimate(),
         .hit = tally.hit.estimate(),
         .stranger_hit = tally.stranger_hit.estimate(),
         .back_hit = tally.back_hit.estimate()});
  }
  return evaluation;
}

size_t RankerToServe(const Scoreboard& lately, size_t serving) {
  constexpr uint64_t kTrialsForAChoice = 100;
  if (lately.trials < kTrialsForAChoice) return serving;
  const auto hit = [&](size_t i) { return lately.rankers[i].hit.estimate().value_or(Estimate()); };
  size_t best = serving;
  for (size_t i = 0; i < lately.rankers.size(); ++i) {
    const bool tried = lately.rankers[i].hit.weight >= kTrialsForAChoice / 2.0;
    if (tried && hit(i).value > hit(best).value) best = i;
  }
  const double error = std::hypot(hit(best).standard_error, hit(serving).standard_error);
  return hit(best).value - hit(serving).value > error ? best : serving;
}

}  // namespace linkcast
