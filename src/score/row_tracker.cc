#include "score/row_tracker.h"

#include <algorithm>
#include <cassert>
#include <utility>

#include "score/top_k.h"

namespace linkcast {
namespace {

// A catch-up with its share of the diff may take this part of a search. The rest is a margin for
// the errors of both estimates.
constexpr double kAllowedShareOfSearch = 0.5;
// A row that ends after a catch-up of this part of a search would not repay another build.
constexpr double kMarginalShareOfSearch = 0.3;
// Below this a catch-up takes microseconds, and is made whatever a search would cost.
constexpr WorkCost kNegligibleCost = 2000;
// A search without a row adds this part of its cost to the balance.
constexpr WorkCost kSearchesPerCredit = 32;
// In builds: the most that the balance can hold, and how far below zero a build may start.
constexpr WorkCost kMostSavedBuilds = 4;
constexpr double kOverdraftBuilds = 1.5;
constexpr size_t kMostLeadersForSlack = 96;

// Few rows outlast such a backlog, whatever their catch-ups cost.
bool ChangesMuchOfTheGraph(uint64_t backlog, const GraphVersion& graph) {
  constexpr uint64_t kLeastEvents = 1000;
  constexpr uint64_t kEdgesPerEvent = 200;
  return backlog > std::max(kLeastEvents, graph.edge_count() / kEdgesPerEvent);
}

}  // namespace

std::optional<Ranking> RowTracker::TopK(const Request& request, DiffPool& diffs,
                                        Workspace& workspace, Effort& effort) {
  const uint64_t version = request.graph.version();
  assert(request.query.k > 0 && request.query.k <= kMostLinks);
  assert(!row_ || row_->version() <= version);
  std::optional<Ranking> ranking = row_ ? FromRow(request, diffs, workspace, effort) : std::nullopt;
  const uint64_t backlog = version - std::min(version, std::exchange(asked_version_, version));
  if (ranking) return ranking;
  effort.searched = true;
  if (!row_ && ShouldBuild(request, backlog)) return FromNewRow(request, workspace);
  return Search(request, workspace);
}

std::optional<Ranking> RowTracker::FromRow(const Request& request, DiffPool& diffs,
                                           Workspace& workspace, Effort& effort) {
  const bool behind = row_->version() < request.graph.version();
  if (behind && !CatchUp(request, diffs, workspace)) return std::nullopt;
  std::optional<std::vector<Link>> links = row_->TopK(request.graph, request.query);
  effort.caught_up = behind && (links || request.query.k > row_->links());
  if (!links) {
    // The ceiling was too near the list, as it is among nodes of nearly equal scores. More leaders
    // put it lower.
    if (behind && !effort.caught_up && request.index.form != Form::kPlain) {
      shape_.least_leaders = std::min(2 * shape_.leaders(), kMostLeadersForSlack);
    }
    DropRow();
    return std::nullopt;
  }
  Credit(search_cost_);
  return Ranking{*std::move(links)};
}

bool RowTracker::CatchUp(const Request& request, DiffPool& diffs, Workspace& workspace) {
  const uint64_t backlog = request.graph.version() - row_->version();
  const DiffPool::Loan loan = diffs.Get(request.graph, {row_->version(), request.index},
                                        std::max(request.worth, 2 * kNegligibleCost),
                                        /*for_many=*/request.worth > search_cost_);
  if (!loan) {
    // A tracked row is likely to be caught up soon with many others, so it is spared once.
    if (request.peers <= 1 && request.tracked && row_->version() == asked_version_) return false;
    costly_backlog_ = backlog;
    DropRow();
    return false;
  }
  const auto search_cost = static_cast<double>(search_cost_);
  const auto allowance =
      static_cast<WorkCost>((kAllowedShareOfSearch - loan.overhead()) * search_cost);
  const TrackedRow::Attempt attempt =
      row_->CatchUp(request.graph, loan.diff(), std::max(allowance, kNegligibleCost), workspace);
  const double cost = static_cast<double>(attempt.cost) + loan.overhead() * search_cost;
  Credit(-static_cast<WorkCost>(cost));
  // Where the node's own edges change in most backlogs, the next row would end in the same way.
  const bool own_edges_likely =
      2 * backlog * request.graph.Degree(request.node) > request.graph.edge_count();
  const bool costly =
      attempt.outcome == TrackedRow::Outcome::kTooCostly ||
      (attempt.outcome == TrackedRow::Outcome::kOutdated && own_edges_likely) ||
      ChangesMuchOfTheGraph(backlog, request.graph) ||
      cost > std::max<double>(kMarginalShareOfSearch * search_cost, kNegligibleCost);
  costly_backlog_ = costly ? backlog : UINT64_MAX;
  if (attempt.outcome != TrackedRow::Outcome::kDone) DropRow();
  return row_ != nullptr;
}

bool RowTracker::ShouldBuild(const Request& request, uint64_t backlog) const {
  if (request.query.limit.budget <= short_budget_) return false;
  if (search_cost_ == 0) return request.tracked;
  if (!request.tracked) {
    // Nobody has promised to ask again, so the last wait must have been short enough to pay.
    const Cohort cohort(request.graph.version() - backlog, request.index);
    const auto peers = static_cast<WorkCost>(request.peers);
    if (EstimateDiffCost(request.graph, cohort) > peers * search_cost_ / 4) return false;
  }
  // After a backlog that was too long, a row for one like it is paid for in advance.
  if (backlog > costly_backlog_ / 2) return balance_ >= 2 * build_cost_;
  return static_cast<double>(balance_) >= -kOverdraftBuilds * static_cast<double>(build_cost_);
}

std::optional<Ranking> RowTracker::FromNewRow(const Request& request, Workspace& workspace) {
  const TopKQuery& query = request.query;
  shape_.links = std::max(shape_.links, query.k);
  shape_.max_degree = query.filter.max_degree;
  Meter meter(query.limit);
  row_ = TrackedRow::Build({request.graph, request.node, request.index, meter, workspace}, shape_);
  if (meter.cancelled()) return std::nullopt;
  if (!row_) {
    short_budget_ = query.limit.budget;
    return Search(request, workspace);
  }
  // A search for extra leaders says little about one for a list.
  if (shape_.least_leaders == 0) search_cost_ = row_->search_cost();
  build_cost_ = row_->build_cost() - search_cost_;
  Credit(-build_cost_);
  if (std::optional<std::vector<Link>> links = row_->TopK(request.graph, query)) {
    return Ranking{*std::move(links)};
  }
  // The filter has turned away too many leaders, so the next row gets more.
  shape_.links = std::min(2 * shape_.links + query.k, kMostLinks);
  row_.reset();
  Credit(-search_cost_);
  return Search(request, workspace);
}

std::optional<Ranking> RowTracker::Search(const Request& request, Workspace& workspace) {
  Meter meter(request.query.limit);
  const RowQuery row{request.graph, request.node, request.index, meter, workspace};
  std::vector<Link> links = ComputeTopK(row, request.query);
  if (meter.cancelled()) return std::nullopt;
  if (!meter.exact()) short_budget_ = meter.budget();
  search_cost_ = SearchCost(row);
  Credit(search_cost_ / kSearchesPerCredit);
  return Ranking{std::move(links), meter.exact()};
}

// Savings from shorter backlogs are not to be spent on rows for a long one.
void RowTracker::DropRow() {
  row_.reset();
  if (costly_backlog_ != UINT64_MAX) balance_ = std::min<WorkCost>(balance_, 0);
}

void RowTracker::Credit(WorkCost amount) {
  balance_ = std::min(balance_ + amount, kMostSavedBuilds * build_cost_);
}

}  // namespace linkcast
