// The requests and replies of the calls that are not queries. Those of queries are in
// query/requests.h.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/status.h"
#include "eval/evaluation.h"
#include "event/event.h"
#include "event/event_batch.h"
#include "query/names.h"
#include "query/requests.h"

namespace linkcast {

struct Rejection {
  size_t position = 0;  // Among the call's events, from 0.
  std::string reason;
};

// The events of an Ingest call.
struct Submission {
  void Report(size_t position, const absl::Status& reason) {
    constexpr size_t kMaxReported = 10;
    if (rejections.size() < kMaxReported)
      rejections.push_back({position, std::string(Message(reason))});
  }

  EventBatch events;
  std::vector<Rejection> rejections;  // The first few of those that `events` counts as rejected.
};

struct Receipt {
  uint64_t version = 0;
  EventCounts counts;
  std::vector<Rejection> rejections;
};

// GetStatusResponse in proto/linkcast/v1/linkcast.proto describes the fields.
struct DaemonStatus {
  uint64_t nodes = 0;
  uint64_t edges = 0;
  uint64_t version = 0;
  EventCounts counts;
  bool ready = false;
  std::vector<std::string> problems;
  std::optional<uint64_t> kafka_lag;
  std::string edge_mode;
  std::string key_field;
  std::string default_index;
  std::string auto_index;
  uint64_t work_budget = 0;
  uint64_t graph_bytes = 0;
  std::string release;
  std::string ranker;
  std::string learning;
  uint64_t lessons = 0;
  uint64_t learning_backlog = 0;
};

struct NoRequest {};

struct HistoryRequest {
  uint32_t limit = 0;  // Only the newest this many evaluations; 0 for all.
};

struct EvaluationHistory {
  std::vector<Evaluation> evaluations;
  std::vector<Evaluation> stream_windows;
  std::optional<Evaluation> stream_lately;
};

// A node's list beside its neighbours, from one version.
struct NodeView {
  NamedList list;
  Neighborhood neighborhood;
};

struct EdgesRequest {
  bool follows = false;  // In place of the edges, if the graph has directions.
};

// One message of a ListEdges call.
struct EdgePage {
  uint64_t version = 0;
  uint64_t total = 0;
  std::vector<NamedPair> edges;
  bool directed = false;  // They are follows.
};

}  // namespace linkcast
