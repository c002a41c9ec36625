#include "service/store_pages.h"

#include <string>
#include <utility>
#include <vector>

namespace linkcast {

StorePages::StorePages(const RedisAddress& address, EdgeMode mode, const StoreTotals& totals,
                       EdgesRequest request, Gate::Pass pass)
    : pass_(std::move(pass)), client_(address), runner_(client_, mode, nullptr, {}) {
  const GraphSize size = totals.Sum();
  blank_.version = size.version;
  blank_.directed = request.follows && mode != EdgeMode::kUndirected;
  blank_.total = blank_.directed ? totals.Follows() : size.edges;
}

absl::StatusOr<EdgePage> StorePages::Next() {
  EdgePage page = blank_;
  for (size_t bytes = 0; !done() && bytes < kPageBytes;) {
    if (waiting_.empty()) {
      RETURN_IF_ERROR(ReadMore());
      continue;
    }
    bytes += SizeOf(page.edges.emplace_back(std::move(waiting_.front())));
    waiting_.pop_front();
  }
  return page;
}

absl::Status StorePages::ReadMore() {
  ASSIGN_OR_RETURN(const std::vector<WholeList> lists, scan_.Next(runner_));
  std::vector<layout::Entry> entries;
  std::string scratch;
  for (const WholeList& list : lists) {
    entries.clear();
    RETURN_IF_ERROR(layout::ParseChunk(list.entries, entries));
    const std::string source(layout::PlainId(list.node, scratch));
    for (const auto& [other, direction] : entries) {
      const bool is_listed_here =
          blank_.directed ? HasOut(direction)
                          : layout::IsEdge(direction, runner_.mode()) && list.node < other;
      if (is_listed_here)
        waiting_.push_back({source, std::string(layout::PlainId(other, scratch))});
    }
  }
  return absl::OkStatus();
}

}  // namespace linkcast
