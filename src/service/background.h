// The daemon's two background jobs. Each runs on the calling thread, at low priority, from when
// the engine is ready until `stop`.
#pragma once

#include <chrono>
#include <functional>
#include <stop_token>

#include "eval/monitor.h"
#include "query/queries.h"
#include "service/engine.h"

namespace linkcast {

struct Schedule {
  std::chrono::milliseconds interval;
  // Before the first round of a graph that starts with edges and no history. One with a history
  // keeps to its old times.
  std::chrono::milliseconds first_delay;
};

// A warning if its alarm is on.
void LogEvaluation(const Evaluation& evaluation);

// Runs the rounds of `monitor`. They predict the new edges of `feed`, and after each it calls
// `after_round`.
void EvaluatePeriodically(const std::stop_token& stop, Schedule schedule, const Engine& engine,
                          ChangeFeed& feed, Monitor& monitor,
                          const std::function<void()>& after_round);

// Builds the default index's rows for the tracked nodes, as many as fit in the memory budget, and
// keeps catching them up so that a query finds little left to do. It rests four times as long as it
// works.
void KeepTrackedRows(const std::stop_token& stop, const Engine& engine, Queries& queries);

}  // namespace linkcast
