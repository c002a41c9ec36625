// Each suite measures one graph, checks that the sides agree, and adds its rows to the report.
#pragma once

#include "bench/harness.h"

namespace linkcast::bench {

void Recommending(const Dataset& dataset, Report& report);
void ExactQueries(const Dataset& dataset, Report& report);
void BudgetedQueries(const Dataset& dataset, Report& report);
void BatchedQueries(const Dataset& dataset, Report& report);
void IndexCosts(const Dataset& dataset, Report& report);
void BlendCost(const Dataset& dataset, Report& report);
void TrackedRows(const Dataset& dataset, Report& report);
void TrackedRowsInDaemon(const Dataset& dataset, Report& report);
void ApplyingEvents(const Dataset& dataset, Report& report);
void Memory(const Dataset& dataset, Report& report);
void Hubs(const Dataset& dataset, Report& report);
void BesideNetworKit(const Dataset& dataset, Report& report);
void Restore(const Dataset& dataset, Report& report);
void KafkaIngest(const Dataset& dataset, Report& report);
void Publishing(const Dataset& dataset, Report& report);
void Storing(const Dataset& dataset, Report& report);
void Follows(const Dataset& dataset, Report& report);
void GrpcQueries(const Dataset& dataset, Report& report);
void HttpQueries(const Dataset& dataset, Report& report);
void BesideLongQueries(const Dataset& dataset, Report& report);
void WatchedLists(const Dataset& dataset, Report& report);

}  // namespace linkcast::bench
