// A row of katz or lo is solved for (spectral/row_solver.h) if the work budget allows for the
// products that this usually takes. If not, it is the first terms of the index's series:
//
//   katz = βA + β²A² + β³A³ + β⁴A⁴ + ...        lo = αA³ - α²A⁵ + ...
//
// Those count walks, and each hop follows only the nodes with the most walks that its share of the
// budget allows.
#include "score/spectral_rows.h"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <utility>

#include "base/clock.h"
#include "base/text.h"
#include "score/index_table.h"
#include "spectral/spectrum.h"

namespace linkcast {
namespace {

// The defaults are these over λ and λ², with λ the largest eigenvalue.
constexpr double kBetaTimesEigenvalue = 0.3;
constexpr double kAlphaTimesEigenvalueSquared = 1;
// Within these, no step of a solve can overflow or underflow.
constexpr double kLeastParameter = 1e-30;
constexpr double kMostParameter = 1e6;
// λ is known to about ten digits, so a beta nearer to the limit may be past it.
constexpr double kMostReach = 1 - 1e-9;

// The products with A that a row of a social graph takes under the default parameter.
constexpr uint64_t kKatzProducts = 8;
constexpr uint64_t kLoProducts = 20;

absl::StatusOr<double> BetaOf(const Index& index, double eigenvalue) {
  if (index.parameter == 0) return kBetaTimesEigenvalue / eigenvalue;
  if (index.parameter * eigenvalue < kMostReach) return index.parameter;
  return InvalidArgument(
      "katz diverges with beta={}: on this graph beta must be below {:.6g}, which is 1 over its "
      "largest eigenvalue, {:.6g}",
      index.parameter, 1 / eigenvalue, eigenvalue);
}

// Sets `next` to A times `walks`, following the largest entries for at most `visits` edge visits.
void ExtendWalks(const RowQuery& row, const Accumulator& walks, uint64_t visits,
                 Accumulator& next) {
  // Entries fall into classes by their number of bits. Whole classes are taken from the top, and
  // then as much of the next as fits.
  const auto class_of = [&](NodeId node) {
    return std::bit_width(static_cast<uint64_t>(walks[node]));
  };
  std::array<uint64_t, 64> visits_of_class{};
  for (const NodeId node : walks.touched())
    visits_of_class[class_of(node)] += row.graph.Degree(node);
  size_t partial = visits_of_class.size() - 1;
  for (; partial > 0 && visits_of_class[partial] <= visits; --partial)
    visits -= visits_of_class[partial];

  for (const NodeId node : walks.touched()) {
    const uint32_t degree = row.graph.Degree(node);
    if (std::cmp_less(class_of(node), partial)) continue;
    if (std::cmp_equal(class_of(node), partial)) {
      if (degree > visits) continue;
      visits -= degree;
    }
    if (!row.meter.Charge(degree)) return;
    row.graph.List(node).ForEachRun(
        [&](std::span<const NodeId> run) { next.Add(run, walks[node]); });
  }
}

// The sum of factors[i] times the walks of length i + 1.
absl::StatusOr<RealRow> FromShortWalks(const RowQuery& row, std::span<const double> factors) {
  // With this, a count of walks of length 4 cannot overflow.
  constexpr uint64_t kMostVisitsPerHop = uint64_t{1} << 30;
  Workspace& workspace = row.workspace;
  row.meter.NoteSampled();
  Accumulator* walks = &workspace.terms;
  Accumulator* longer = &workspace.direct;
  Accumulator& places = workspace.sums;  // Where each node is in the row, from 1.
  walks->Reset(row.graph.id_limit());
  places.Reset(row.graph.id_limit());
  workspace.real_scores.clear();
  row.graph.ForEachNeighbor(row.node, [&](NodeId neighbor) { walks->Add(neighbor, 1); });

  for (size_t hop = 0; hop < factors.size(); ++hop) {
    if (hop > 0) {
      const uint64_t visits = hop + 1 < factors.size() ? row.meter.left() / 2 : row.meter.left();
      longer->Reset(row.graph.id_limit());
      ExtendWalks(row, *walks, std::min(visits, kMostVisitsPerHop), *longer);
      if (row.meter.cancelled()) return SolveCancelled();
      std::swap(walks, longer);
    }
    if (factors[hop] == 0) continue;
    for (const NodeId node : walks->touched()) {
      if (places[node] == 0) {
        workspace.real_scores.push_back(0);
        places.Add(node, std::ssize(workspace.real_scores));
      }
      workspace.real_scores[places[node] - 1] += factors[hop] * static_cast<double>((*walks)[node]);
    }
  }
  return RealRow{places.touched(), workspace.real_scores};
}

// How many products with A the query's budget allows.
uint64_t ProductsWithinBudget(const RowQuery& row) {
  return row.meter.budget() / (2 * row.graph.edge_count());
}

// `solve` takes a SolveRequest. As any query may, it can take twice its budget.
template <typename Solve>
absl::StatusOr<RealRow> FromSolver(const RowQuery& row, double tolerance, Solve solve) {
  const Cancelled cancelled = [&] { return !row.meter.Poll(); };
  ASSIGN_OR_RETURN(const AdjacencyMatrix* matrix, MatrixOf(row.graph, cancelled));
  // In exact arithmetic a solve takes a step for each row at most. Rounding can make it several.
  const uint64_t patience = 1000 + 20 * matrix->size();
  const uint64_t products = 2 * std::min(ProductsWithinBudget(row), patience);
  ASSIGN_OR_RETURN(const SolvedRow solved,
                   solve({*matrix, *matrix->RowOf(row.node), tolerance, products, cancelled}));
  if (!solved.converged) row.meter.NoteSampled();
  return RealRow{matrix->nodes(), solved.scores};
}

absl::StatusOr<double> EigenvalueFor(const RowQuery& row, bool solves) {
  const Cancelled cancelled = [&] { return !row.meter.Poll(); };
  return solves ? EigenvalueOf(row.graph, cancelled) : RoughEigenvalueOf(row.graph, cancelled);
}

absl::StatusOr<RealRow> KatzRow(const RowQuery& row, double tolerance) {
  const bool solves = ProductsWithinBudget(row) >= kKatzProducts;
  ASSIGN_OR_RETURN(const double eigenvalue, EigenvalueFor(row, solves));
  ASSIGN_OR_RETURN(const double beta, BetaOf(row.index, eigenvalue));
  if (!solves)
    return FromShortWalks(row, {{beta, std::pow(beta, 2), std::pow(beta, 3), std::pow(beta, 4)}});
  return FromSolver(row, tolerance, [&](const SolveRequest& request) {
    return row.workspace.solver.Katz(request, beta, eigenvalue);
  });
}

absl::StatusOr<RealRow> LoRow(const RowQuery& row, double tolerance) {
  const bool solves = ProductsWithinBudget(row) >= kLoProducts;
  double alpha = row.index.parameter;
  if (alpha == 0) {
    ASSIGN_OR_RETURN(const double eigenvalue, EigenvalueFor(row, solves));
    alpha = kAlphaTimesEigenvalueSquared / (eigenvalue * eigenvalue);
  }
  if (!solves) return FromShortWalks(row, {{0, 0, alpha}});
  return FromSolver(row, tolerance, [&](const SolveRequest& request) {
    return row.workspace.solver.Lo(request, alpha);
  });
}

absl::StatusOr<RealRow> SpmRow(const RowQuery& row, double /*tolerance*/) {
  // Unlike the meter, the query's own function may be polled from several threads.
  const SpmOptions options{.cancelled = row.meter.limit().cancelled};
  ASSIGN_OR_RETURN(const std::vector<double>* scores, SpmOf(row.graph, options));
  ASSIGN_OR_RETURN(const AdjacencyMatrix* matrix, MatrixOf(row.graph, options.cancelled));
  const size_t size = matrix->size();
  return RealRow{matrix->nodes(),
                 std::span(*scores).subspan(*matrix->RowOf(row.node) * size, size)};
}

absl::StatusOr<double> PrepareEigenvalue(const GraphVersion& graph, const Preparation& how) {
  const double began = ThreadCpuSeconds();
  absl::StatusOr<double> eigenvalue = EigenvalueOf(graph, how.cancelled);
  if (how.on_step) how.on_step(1, ThreadCpuSeconds() - began);
  return eigenvalue;
}

absl::Status PrepareKatz(const GraphVersion& graph, const Index& index, const Preparation& how) {
  ASSIGN_OR_RETURN(const double eigenvalue, PrepareEigenvalue(graph, how));
  return eigenvalue == 0 ? absl::OkStatus() : BetaOf(index, eigenvalue).status();
}

absl::Status PrepareLo(const GraphVersion& graph, const Index& /*index*/, const Preparation& how) {
  return PrepareEigenvalue(graph, how).status();
}

absl::Status PrepareSpm(const GraphVersion& graph, const Index& /*index*/, const Preparation& how) {
  const auto on_draw = [&](double cpu_seconds) {
    if (how.on_step) how.on_step(1.0 / kSpmDraws, cpu_seconds);
  };
  return SpmOf(graph, {how.threads, how.cancelled, on_draw}).status();
}

}  // namespace

const SpectralMethod kKatzMethod{.parameter = "beta", .prepare = PrepareKatz, .row = KatzRow};
const SpectralMethod kLoMethod{.parameter = "alpha", .prepare = PrepareLo, .row = LoRow};
const SpectralMethod kSpmMethod{.dense = true, .prepare = PrepareSpm, .row = SpmRow};

absl::StatusOr<Index> ParseSpectral(Base base, std::string_view text) {
  const std::string_view name = DefinitionOf(base).name;
  const std::string_view parameter = DefinitionOf(base).spectral->parameter;
  Index index{.base = base, .form = Form::kPlain};
  if (text == name) return index;
  if (parameter.empty())
    return InvalidArgument("unknown index {}; {} has no settings", Quoted(text), name);
  const std::string prefix = fmt::format("{}:{}=", name, parameter);
  if (!text.starts_with(prefix)) {
    return InvalidArgument("unknown index {}; write {} or {}0.001", Quoted(text), name, prefix);
  }
  text.remove_prefix(prefix.size());
  const auto [end, error] =
      std::from_chars(text.data(), text.data() + text.size(), index.parameter);
  const bool in_range = index.parameter >= kLeastParameter && index.parameter <= kMostParameter;
  if (error == std::errc() && end == text.data() + text.size() && in_range) return index;
  return InvalidArgument("the {} of {} must be a number from {} to {}, not {}", parameter, name,
                         kLeastParameter, kMostParameter, Quoted(text));
}

std::string SpellSpectral(const Index& index) {
  const IndexDefinition& definition = DefinitionOf(index.base);
  if (index.parameter == 0) return std::string(definition.name);
  return fmt::format("{}:{}={}", definition.name, definition.spectral->parameter, index.parameter);
}

}  // namespace linkcast
