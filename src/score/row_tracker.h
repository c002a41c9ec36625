// Decides, for one node and index, between catching its row up, building it anew and doing without.
// Not thread-safe.
//
// It keeps a balance of time. The row adds what it saves against searching, and a small share of
// each search that is made without it. Builds and failed catch-ups are paid from the balance, with
// a small overdraft. So whatever the stream does, tracking a node costs little more than not to.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "score/diff_pool.h"
#include "score/query.h"
#include "score/tracked_row.h"
#include "score/workspace.h"

namespace linkcast {

class RowTracker {
 public:
  struct Request {
    const GraphVersion& graph;
    NodeId node;
    const Index& index;
    const TopKQuery& query;  // With no candidates, and the same `max_degree` every time.
    bool tracked;            // The node is watched or listed, so it will be asked for again.
    size_t peers;            // As in RowUse.
    WorkCost worth;          // As in DiffPool::Get.
  };

  // Both are false if the row was up to date, and both true if it caught up but had been built for
  // a shorter list.
  struct Effort {
    bool caught_up = false;
    bool searched = false;
  };

  // The longest list that a row can give.
  static constexpr size_t kMostLinks = TrackedRow::kMostLeaders / 2;

  // Nothing if the query is cancelled. The graph must be no older than the row.
  std::optional<Ranking> TopK(const Request& request, DiffPool& diffs, Workspace& workspace,
                              Effort& effort);

  // May be null.
  const TrackedRow* row() const { return row_.get(); }
  // Of a list without the row.
  WorkCost search_cost() const { return search_cost_; }

 private:
  std::optional<Ranking> FromRow(const Request& request, DiffPool& diffs, Workspace& workspace,
                                 Effort& effort);
  bool CatchUp(const Request& request, DiffPool& diffs, Workspace& workspace);
  bool ShouldBuild(const Request& request, uint64_t backlog) const;
  std::optional<Ranking> FromNewRow(const Request& request, Workspace& workspace);
  std::optional<Ranking> Search(const Request& request, Workspace& workspace);
  void DropRow();
  void Credit(WorkCost amount);

  std::unique_ptr<TrackedRow> row_;
  TrackedRow::Shape shape_{.links = 0};  // Filters can make its `links` more than any k.

  WorkCost search_cost_ = 0;  // 0 before the first query.
  WorkCost build_cost_ = 0;   // Beyond that of a search.
  WorkCost balance_ = 0;

  uint64_t asked_version_ = 0;            // Of the last query.
  uint64_t costly_backlog_ = UINT64_MAX;  // That of the last catch-up, if it was costly.
  uint64_t short_budget_ = 0;             // The last work budget that was too small, if any.
};

}  // namespace linkcast
