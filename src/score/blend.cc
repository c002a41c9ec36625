#include "score/blend.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "score/push.h"
#include "score/terms.h"
#include "score/weights.h"
#include "score/workspace.h"

namespace linkcast {
namespace {

constexpr double kOverlapScale = 0x1p30;      // Leaves room for 2^32 common neighbours.
constexpr double kResemblanceScale = 0x1p62;  // For the node that overlaps most.

// Rounds up, so that whatever the formula reaches scores above zero.
int64_t Fixed(double value) { return static_cast<int64_t>(value) + 1; }

// `power` is 1, 1.5, 2, 2.5 or 3.
double Raise(double base, double power) {
  if (power < 2) return power == 1 ? base : base * std::sqrt(base);
  const double square = base * base;
  return power == 2 ? square : square * (power == 3 ? base : std::sqrt(base));
}

// degree^-gamma. Rounding to a float hides the last bit of std::pow, which may vary with the CPU.
// A top-k selection asks for the same few degrees thousands of times, hence the cache.
double Damping(uint32_t degree, double gamma) {
  struct Entry {
    double gamma;
    uint32_t degree;
    float value;  // 0 until it is filled.
  };
  thread_local std::array<Entry, 1021> cache{};
  Entry& entry = cache[degree % cache.size()];
  if (entry.degree != degree || entry.gamma != gamma || entry.value == 0) {
    entry = {gamma, degree, static_cast<float>(std::pow(degree, -gamma))};
  }
  return entry.value;
}

// Turns the first hop into h in `overlaps`, which is empty. Returns the largest.
int64_t PushOverlaps(const GraphVersion& graph, NodeId node, std::span<Source> neighbors,
                     Meter& meter, Accumulator& overlaps) {
  for (Source& a : neighbors) a.weight *= Fixed(kOverlapScale / std::sqrt(graph.Degree(a.node)));
  Push(neighbors, meter, overlaps);
  overlaps[node] = 0;
  int64_t largest = 0;
  for (const NodeId b : overlaps.touched()) largest = std::max(largest, overlaps[b]);
  return largest;
}

// The terms of the blend, from the first hop in the workspace's `neighbors`.
void AddTermsFromFirstHop(const GraphVersion& graph, NodeId node, const BlendParams& params,
                          Meter& meter, Workspace& workspace) {
  Accumulator& terms = workspace.terms;
  const int64_t largest = PushOverlaps(graph, node, workspace.neighbors, meter, terms);
  if (largest == 0) return;

  const double to_share = 1.0 / static_cast<double>(largest);
  __int128_t total = 0;
  for (const NodeId b : terms.touched()) {
    if (b == node) continue;
    const double share = static_cast<double>(terms[b]) * to_share;
    terms[b] = Fixed(kResemblanceScale * Raise(share, params.power));
    total += terms[b];
  }

  const double unit = static_cast<double>(kRaScale) * graph.Degree(node) /
                      (static_cast<double>(total) * (1 + params.lambda));
  const double lambda = params.lambda;
  Accumulator& direct = workspace.direct;
  direct.Add(terms.touched(), 1);
  ForEachTouched(graph, terms, [&](NodeId b) {
    const double share = static_cast<double>(terms[b]) * unit;
    direct[b] = Fixed(share);
    terms[b] = lambda > 0 ? Fixed(share * lambda / graph.Degree(b)) : 0;
  });
  direct[node] = 0;
  terms[node] = 0;
}

}  // namespace

absl::StatusOr<Index> ParseBlend(std::string_view text) {
  ASSIGN_OR_RETURN(const BlendParams params, BlendParams::Parse(text));
  return Index{Base::kBlend, Form::kPlain, params};
}

void AddBlendTerms(const RowQuery& row) {
  GatherFirstHop(row);
  AddTermsFromFirstHop(row.graph, row.node, row.index.blend, row.meter, row.workspace);
}

double BlendFactor(const Index& index, uint32_t source_degree, uint32_t degree) {
  return Damping(source_degree, index.blend.gamma) * Damping(degree, index.blend.gamma);
}

std::vector<std::vector<BlendParts>> BlendPartsOf(const GraphVersion& graph, NodeId node,
                                                  std::span<const double> powers,
                                                  std::span<const NodeId> candidates,
                                                  Workspace& workspace) {
  const WorkLimit no_limit;
  Meter meter(no_limit);
  std::vector<std::vector<BlendParts>> parts;
  for (const double power : powers) {
    workspace.terms.Reset(graph.id_limit());
    workspace.direct.Reset(graph.id_limit());
    GatherNeighbors(graph, node, workspace.neighbors);
    AddTermsFromFirstHop(graph, node, {.lambda = 1, .power = power}, meter, workspace);
    std::vector<BlendParts>& of_power = parts.emplace_back();
    for (const NodeId y : candidates) {
      of_power.push_back({static_cast<double>(workspace.direct[y]),
                          static_cast<double>(Pull(graph.List(y), workspace.terms.data()))});
    }
  }
  return parts;
}

}  // namespace linkcast
