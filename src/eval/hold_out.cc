#include "eval/hold_out.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cmath>
#include <utility>

#include "base/prefetch.h"
#include "base/random.h"

namespace linkcast {
namespace {

// Hiding a tenth of 10 million edges was measured at 0.14 microseconds for each hidden one. So up
// to this many for each second of an allowance take about a fifth of it.
constexpr double kHiddenPerAllowedSecond = 1.5e6;
// A smaller probe has to be far smaller, since it still touches the longest lists: on that graph a
// thirtieth of the probe took a quarter of the time.
constexpr double kReduction = 16;
constexpr double kLeastReducedProbe = 1024;

// A power of two, so that the size, and the figures that depend on it, hold from round to round.
size_t ReducedProbe(double edges) {
  return std::bit_floor(static_cast<size_t>(std::max(edges / kReduction, kLeastReducedProbe)));
}

Edge Ordered(NodeId u, NodeId v) { return {std::min(u, v), std::max(u, v)}; }

// A stream of independent coin flips, whose chance to win is rounded up to a 256th.
class CoinFlips {
 public:
  CoinFlips(double chance, Random& random)
      : level_(static_cast<uint32_t>(std::ceil(256 * chance))), random_(random) {}

  // Flips a coin for each of `items`, and calls visit(item) for those that win.
  template <typename Visit>
  void ForEachWinner(std::span<const NodeId> items, Visit&& visit) {
    while (!items.empty()) {
      if (left_ == 0) Refill();
      const size_t step = std::min(items.size(), left_);
      for (uint64_t won = bits_ & ~uint64_t{0} >> (64 - step); won != 0; won &= won - 1) {
        visit(items[std::countr_zero(won)]);
      }
      bits_ = bits_ >> 1 >> (step - 1);
      left_ -= step;
      items = items.subspan(step);
    }
  }

 private:
  // OR with a fair word takes a chance p to (1 + p) / 2 and AND to p / 2: one binary digit each.
  void Refill() {
    bits_ = 0;
    for (int digit = 0; digit < 8; ++digit) {
      bits_ = (level_ >> digit & 1) != 0 ? bits_ | random_.Next() : bits_ & random_.Next();
    }
    if (level_ >= 256) bits_ = ~uint64_t{0};
    left_ = 64;
  }

  uint32_t level_;
  Random& random_;
  uint64_t bits_ = 0;
  size_t left_ = 0;
};

// Takes each edge with that chance or a little more, and reads only the ones that it takes.
// Nothing if cancelled.
std::optional<std::vector<Edge>> FlipForEdges(const GraphVersion& graph, double chance,
                                              Random& random, CancelPoller& poller) {
  CoinFlips coins(chance, random);
  std::vector<Edge> taken;
  taken.reserve(static_cast<size_t>((chance + 0.02) * graph.edge_count()));
  // Winners are read a chunk later, by when they are in the cache.
  constexpr size_t kChunk = 512;
  std::array<std::pair<NodeId, const NodeId*>, kChunk> winners;
  size_t waiting = 0;
  const auto read_winners = [&] {
    size_t count = taken.size();
    taken.resize(count + waiting);
    for (const auto& [u, other] : std::span(winners).first(std::exchange(waiting, 0))) {
      // An edge's coin is the one at its lower end. A branch on that could not be predicted.
      taken[count] = {u, *other};
      count += u < *other ? 1 : 0;
    }
    taken.resize(count);
  };
  for (NodeId u = 0; u < graph.id_limit(); ++u) {
    if (poller.StopAfter(1 + graph.Degree(u))) return std::nullopt;
    graph.List(u).ForEachRun([&](std::span<const NodeId> run) {
      coins.ForEachWinner(run, [&](const NodeId& other) {
        Prefetch(&other);
        winners[waiting++] = {u, &other};
        if (waiting == kChunk) read_winners();
      });
    });
  }
  read_winners();
  return taken;
}

// Draws a few too many and drops the surplus at random. Neither step favours an edge.
// Nothing if cancelled.
std::optional<std::vector<Edge>> SampleEdges(const GraphVersion& graph, size_t count, uint64_t seed,
                                             const Cancelled& cancelled) {
  CancelPoller poller(cancelled);
  Random random(seed);
  std::vector<Edge> sample;
  while (sample.size() < count) {
    const double chance = (count + 3 * std::sqrt(count)) / graph.edge_count();
    std::optional<std::vector<Edge>> taken = FlipForEdges(graph, chance, random, poller);
    if (!taken) return std::nullopt;
    sample = *std::move(taken);
  }
  for (; sample.size() > count; sample.pop_back()) {
    sample[random.Below(sample.size())] = sample.back();
  }
  return sample;
}

}  // namespace

size_t HoldOut::ProbeSize(size_t edges, double share) {
  return share * edges < 1 ? 0 : std::llround(share * edges);
}

HoldOut HoldOut::AtRandom(GraphPtr graph, double share, uint64_t seed) {
  const size_t count = ProbeSize(graph->edge_count(), share);
  return *HidingSample(std::move(graph), count, seed, {});
}

absl::StatusOr<HoldOut> HoldOut::AtRandomWithin(const GraphPtr& graph, double share, uint64_t seed,
                                                const Allowance& allowance,
                                                const Cancelled& cancelled) {
  const size_t whole = ProbeSize(graph->edge_count(), share);
  const double affordable = std::min<double>(whole, allowance.seconds() * kHiddenPerAllowedSecond);
  const size_t reduced = std::min(whole, ReducedProbe(affordable));
  std::optional<HoldOut> split;
  // On a slow machine even a probe that should fit may not, so half of the time is kept back.
  if (whole <= affordable && whole > reduced) {
    split = HidingSample(graph, whole, seed, allowance.Part(0.5).SpentOr(cancelled));
  }
  if (!split) split = HidingSample(graph, reduced, seed, allowance.SpentOr(cancelled));
  if (!split) return absl::CancelledError("hiding edges was cancelled");
  return *std::move(split);
}

HoldOut HoldOut::Fold(GraphPtr graph, double share, uint64_t seed, size_t fold) {
  std::vector<Edge> edges;
  edges.reserve(graph->edge_count());
  graph->ForEachEdge([&](Edge edge) { edges.push_back(edge); });
  Random(seed).Shuffle(std::span(edges));
  const size_t size = ProbeSize(edges.size(), share);
  assert((fold + 1) * size <= edges.size());
  const std::span<const Edge> probe = std::span(edges).subspan(fold * size, size);
  return *Hiding(std::move(graph), {probe.begin(), probe.end()}, {});
}

std::optional<HoldOut> HoldOut::HidingSample(GraphPtr graph, size_t count, uint64_t seed,
                                             const Cancelled& cancelled) {
  std::optional<std::vector<Edge>> probe = SampleEdges(*graph, count, seed, cancelled);
  if (!probe) return std::nullopt;
  return Hiding(std::move(graph), *std::move(probe), cancelled);
}

std::optional<HoldOut> HoldOut::Hiding(GraphPtr graph, std::vector<Edge> probe,
                                       const Cancelled& cancelled) {
  HoldOut split;
  split.probe_ = std::move(probe);
  split.training_ = Without(graph, split.probe_, cancelled);
  if (!split.training_) return std::nullopt;
  split.whole_ = std::move(graph);
  return split;
}

HoldOut HoldOut::After(GraphPtr start, std::span<const Edge> new_edges) {
  HoldOut split;
  std::vector<Edge>& probe = split.probe_;
  probe.reserve(new_edges.size());
  for (const Edge edge : new_edges) {
    if (edge.u != edge.v) probe.push_back(Ordered(edge.u, edge.v));
  }
  std::ranges::sort(probe);
  probe.erase(std::unique(probe.begin(), probe.end()), probe.end());

  const auto seen = [&](NodeId node) {
    return node < start->id_limit() && start->Degree(node) > 0;
  };
  split.unseen_ = std::erase_if(probe, [&](Edge edge) { return !seen(edge.u) || !seen(edge.v); });
  std::erase_if(probe, [&](Edge edge) { return start->HasEdge(edge.u, edge.v); });
  split.training_ = std::move(start);
  return split;
}

bool HoldOut::IsEdge(NodeId u, NodeId v) const {
  if (whole_) return whole_->HasEdge(u, v);
  return training_->HasEdge(u, v) || std::ranges::binary_search(probe_, Ordered(u, v));
}

uint64_t HoldOut::negative_count() const {
  const uint64_t nodes = population().node_count();
  return nodes * (nodes - 1) / 2 - population().edge_count() - (whole_ ? 0 : probe_.size());
}

std::vector<ProbeNode> HoldOut::SampleSources(size_t count, uint64_t seed) const {
  std::vector<uint32_t> held_out(population().id_limit());
  for (const Edge edge : probe_) {
    ++held_out[edge.u];
    ++held_out[edge.v];
  }
  Random random(seed);
  std::vector<ProbeNode> sample;
  size_t seen = 0;
  for (NodeId node = 0; node < held_out.size(); ++node) {
    if (held_out[node] == 0) continue;
    if (++seen <= count) {
      sample.push_back({node, held_out[node]});
    } else if (const size_t place = random.Below(seen); place < count) {
      sample[place] = {node, held_out[node]};
    }
  }
  random.Shuffle(std::span(sample));
  return sample;
}

}  // namespace linkcast
