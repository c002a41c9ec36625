// The EdgePages of a graph in a store. They have no single version: an edge that lasts from the
// first page to the last comes at least once, and `total` is the count at the start.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>

#include "redis/client.h"
#include "service/edge_pages.h"
#include "service/gate.h"
#include "shard/list_scan.h"
#include "shard/store_totals.h"

namespace linkcast {

class StorePages final : public EdgePages {
 public:
  StorePages(const RedisAddress& address, EdgeMode mode, const StoreTotals& totals,
             EdgesRequest request, Gate::Pass pass);

  absl::StatusOr<EdgePage> Next() override;
  bool done() const override { return scan_.done() && waiting_.empty(); }

 private:
  absl::Status ReadMore();

  Gate::Pass pass_;
  RedisClient client_;
  StepRunner runner_;
  ListScan scan_{layout::Field::kContacts};
  EdgePage blank_;
  std::deque<NamedPair> waiting_;
};

}  // namespace linkcast
