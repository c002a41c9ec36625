#include "score/sampling.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/prefetch.h"

namespace linkcast {
namespace {

constexpr float kLeastChance = 0x1p-20F;  // Keeps the scaled weights far from overflow.
constexpr int kCalibrationRounds = 3;
// A sample aims at this share of its budget, since what comes after the budget is spent is dropped.
// Runs of the first hop are short, so their total varies less.
constexpr double kAimForSources = 0.9;
constexpr double kAimForFirstHop = 0.95;
// Thinning by weight leaves a term for this many visits of the budget, and at least so many terms.
constexpr uint64_t kVisitsPerKeptTerm = 12;
constexpr uint64_t kLeastKeptTerms = 1000;
constexpr size_t kTermsAhead = 64;
// What a node of the second hop is taken to weigh, before its degree is known.
constexpr double kUsualWeight = 1.0 / 200;

// The factor that turns importance(i) into a chance, such that the expected cost is near `budget`.
template <typename Importance>
auto Calibrate(std::span<const Source> sources, Importance importance, double budget) {
  using Real = decltype(importance(0));
  Real factor = 0;
  // Each round hands the budget that certain sources cannot use to the others, so it never
  // overshoots.
  for (int round = 0; round < kCalibrationRounds; ++round) {
    double certain = 0;
    double rest = 0;
    for (size_t i = 0; i < sources.size(); ++i) {
      const auto size = static_cast<Real>(sources[i].list.size);
      const bool is_certain = importance(i) * factor >= 1;
      certain += is_certain ? size : 0;
      rest += is_certain ? 0 : size * importance(i);
    }
    if (rest == 0) break;
    factor = std::max(factor, static_cast<Real>((budget - certain) / rest));
  }
  return factor;
}

NeighborList Truncated(NeighborList list, uint64_t limit) {
  if (list.size <= limit) return list;
  if (list.is_hub() && list.hub_runs()[0].list.size > limit) list = list.hub_runs()[0].list;
  if (!list.is_hub()) return {list.data, static_cast<uint32_t>(limit), list.shape};
  NeighborList kept = {list.data, 0, NeighborList::kHubBit};
  for (const HubRun& run : list.hub_runs()) {
    if (kept.size + run.list.size > limit) break;
    kept.size += run.list.size;
    ++kept.shape;
  }
  return kept;
}

// The mean term, judged from a few and with the largest of them left out.
int64_t UsualTerm(const Accumulator& terms) {
  std::array<int64_t, 256> some;
  const std::span<const NodeId> nodes = terms.touched();
  for (size_t i = 0; i < some.size(); ++i) some[i] = terms[nodes[i * nodes.size() / some.size()]];
  constexpr size_t kKept = some.size() - 4;
  std::ranges::nth_element(some, some.begin() + kKept);
  int64_t mean = 0;
  for (size_t i = 0; i < kKept; ++i) mean += some[i] / static_cast<int64_t>(kKept);
  return mean;
}

}  // namespace

void Sample(std::vector<Source>& sources, uint64_t budget, std::vector<float>& scratch) {
  scratch.resize(sources.size());
  for (size_t i = 0; i < sources.size(); ++i) {
    sources[i].list = Truncated(sources[i].list, (budget + 1) / 2);
    scratch[i] = static_cast<float>(sources[i].weight) /
                 std::sqrt(static_cast<float>(std::max(sources[i].list.size, 1U)));
  }
  const float factor = Calibrate(
      sources, [&](size_t i) { return scratch[i]; }, kAimForSources * static_cast<double>(budget));

  // Systematic sampling: one source is taken each time the running sum of chances passes 1.
  float due = 0.5F;
  size_t kept = 0;
  for (size_t i = 0; i < sources.size(); ++i) {
    const float chance = std::clamp(scratch[i] * factor, kLeastChance, 1.0F);
    due += chance;
    if (due < 1) continue;
    due -= 1;
    if (sources[i].list.size > budget) continue;
    budget -= sources[i].list.size;
    Source& source = sources[kept++] = sources[i];
    source.weight = std::llround(static_cast<double>(source.weight) / chance);
  }
  sources.resize(kept);
}

// Far more terms than the budget has room for are first thinned by weight alone, which spares
// looking up their lists.
void SampleTerms(const GraphVersion& graph, NodeId node, uint64_t budget, Workspace& workspace) {
  const Accumulator& terms = workspace.terms;
  const uint64_t room = std::max<uint64_t>(budget / kVisitsPerKeptTerm, kLeastKeptTerms);
  const uint64_t surplus = terms.touched().size() / room;
  const int64_t step = surplus < 2 ? 1
                                   : std::clamp<__int128_t>(__int128_t{UsualTerm(terms)} * surplus,
                                                            1, INT64_MAX / 4);
  std::vector<Source>& sources = workspace.sources;
  sources.clear();
  int64_t due = step / 2;
  const std::span<const NodeId> nodes = terms.touched();
  for (size_t i = 0; i < nodes.size(); ++i) {
    Prefetch(terms.data() + nodes[std::min(i + kTermsAhead, nodes.size() - 1)]);
    const NodeId b = nodes[i];
    const int64_t term = terms[b];
    due += std::min(term, step);
    if (due < step) continue;
    due -= step;
    Prefetch(&graph.List(b));
    if (b != node) sources.push_back({.weight = std::max(term, step), .node = b});
  }
  uint64_t cost = 0;
  for (Source& source : sources) {
    source.list = graph.List(source.node);
    cost += source.list.size;
  }
  if (cost > budget) Sample(sources, budget, workspace.importance);
}

void SampleFirstHop(std::vector<Source>& neighbors, uint64_t budget, std::vector<Source>& scratch) {
  // A visit from a neighbour of degree k adds 1/k, and the weight of the node that it reaches.
  const auto worth = [](const Source& a) { return 1.0 / a.list.size + kUsualWeight; };
  const double factor = Calibrate(
      neighbors, [&](size_t i) { return worth(neighbors[i]); },
      kAimForFirstHop * static_cast<double>(budget));

  scratch.clear();
  double due = 0.5;
  for (const Source& a : neighbors) {
    const double stride = std::ceil(1 / std::clamp<double>(worth(a) * factor, kLeastChance, 1));
    const auto offer = [&](const NeighborList& run) {
      due += 1 / stride;
      if (due < 1) return;
      due -= 1;
      const NeighborList list = Truncated(run, budget);
      budget -= list.size;
      if (list.size > 0) scratch.push_back({list, static_cast<int64_t>(stride), a.node});
    };
    if (!a.list.is_hub()) {
      offer(a.list);
      continue;
    }
    for (const HubRun& run : a.list.hub_runs()) offer(run.list);
  }
  neighbors.swap(scratch);
}

}  // namespace linkcast
