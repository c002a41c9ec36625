// The fields of a status, in the order in which `linkcast stats` and the HTTP API show them. Each
// function calls visit(name, value), where a value is a count, a bool, a string or a list of
// problems.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "service/replies.h"

namespace linkcast {

// Those that a graph has without a daemon too.
template <typename Visit>
void VisitGraphFields(const DaemonStatus& status, Visit visit) {
  visit("nodes", status.nodes);
  visit("edges", status.edges);
  visit("version", status.version);
  for (const EventCountField& field : kEventCountFields) {
    visit(field.key, status.counts.*field.member);
  }
}

template <typename Visit>
void VisitStatusFields(const DaemonStatus& status, Visit visit) {
  VisitGraphFields(status, visit);
  visit("ready", status.ready);
  if (status.kafka_lag) visit("kafka_lag", *status.kafka_lag);
  visit("graph_bytes", status.graph_bytes);
  visit("edge_mode", status.edge_mode);
  visit("ranker", status.ranker);
  visit("learning", status.learning);
  visit("lessons", status.lessons);
  visit("learning_backlog", status.learning_backlog);
  visit("default_index", status.default_index);
  visit("auto_index", status.auto_index);
  visit("work_budget", status.work_budget);
  visit("release", status.release);
  visit("problems", status.problems);
}

}  // namespace linkcast
