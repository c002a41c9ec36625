#include "server/messages.h"

#include <cassert>
#include <string>

#include "event/protobuf_codec.h"

namespace linkcast {
namespace {

template <typename T>
using Repeated = google::protobuf::RepeatedPtrField<T>;

// The overloads for parts of messages would otherwise hide those for whole ones.
using linkcast::FromProto;
using linkcast::ToProto;

void ToProto(const std::vector<std::string>& names, Repeated<std::string>& field) {
  field.Add(names.begin(), names.end());
}
std::vector<std::string> FromProto(const Repeated<std::string>& field) {
  return {field.begin(), field.end()};
}

// `Message` is a request that has the fields `exclude` and `candidates`.
template <typename Message>
void NodeFilterToProto(const NamedFilter& filter, Message& message) {
  ToProto(filter.exclude, *message.mutable_exclude());
  if (filter.candidates) {
    ToProto(*filter.candidates, *message.mutable_candidates()->mutable_nodes());
  }
}
template <typename Message>
NamedFilter NodeFilterFromProto(const Message& message) {
  NamedFilter filter{.exclude = FromProto(message.exclude())};
  if (message.has_candidates()) filter.candidates = FromProto(message.candidates().nodes());
  return filter;
}

void ToProto(const NamedRecommendation& link, v1::Recommendation& message) {
  message.set_node(link.node);
  message.set_score(link.score);
  message.set_reason(link.reason);
  message.set_mutual_count(link.mutual_count);
  ToProto(link.mutual, *message.mutable_mutual_nodes());
}
NamedRecommendation FromProto(const v1::Recommendation& message) {
  return {.node = message.node(),
          .score = message.score(),
          .reason = message.reason(),
          .mutual_count = message.mutual_count(),
          .mutual = FromProto(message.mutual_nodes())};
}

void ToProto(const NamedLink& link, v1::Link& message) {
  message.set_node(link.node);
  message.set_score(link.score);
  message.set_mutual_count(link.mutual_count);
  ToProto(link.mutual, *message.mutable_mutual());
  ToProto(link.path, *message.mutable_path());
}
NamedLink FromProto(const v1::Link& message) {
  return {.node = message.node(),
          .score = message.score(),
          .mutual_count = message.mutual_count(),
          .mutual = FromProto(message.mutual()),
          .path = FromProto(message.path())};
}

// `Message` is a Pair, or has its two fields.
template <typename Message>
void ToProto(const NamedPair& pair, Message& message) {
  message.set_source(pair.source);
  message.set_target(pair.target);
}
NamedPair FromProto(const v1::Pair& message) { return {message.source(), message.target()}; }

void ToProto(const NamedScore& score, v1::ScoredPair& message) {
  ToProto(score.pair, message);
  message.set_index(score.index);
  message.set_score(score.score);
  message.set_linked(score.linked);
  message.set_known(score.known);
  message.set_exact(score.exact);
}
NamedScore FromProto(const v1::ScoredPair& message) {
  return {.pair = {message.source(), message.target()},
          .index = message.index(),
          .score = message.score(),
          .linked = message.linked(),
          .known = message.known(),
          .exact = message.exact()};
}

void ToProto(const Rejection& rejection, v1::RejectedEvent& message) {
  message.set_position(rejection.position);
  message.set_reason(rejection.reason);
}
Rejection FromProto(const v1::RejectedEvent& message) {
  return {message.position(), message.reason()};
}

void ToProto(const Event& event, v1::EdgeEvent& message) {
  message.set_op(static_cast<v1::EdgeEvent::Op>(event.op));
  message.set_source(event.source.data(), event.source.size());
  message.set_target(event.target.data(), event.target.size());
  if (!event.key.empty()) message.set_key(event.key.data(), event.key.size());
  if (event.time_ms != kNoTime) message.set_time_ms(event.time_ms);
  message.set_history(event.history);
}

// A message that holds event counts has a field for each, named by its key.
void CountsToProto(const EventCounts& counts, google::protobuf::Message& message) {
  for (const EventCountField& field : kEventCountFields) {
    const auto* declared = message.GetDescriptor()->FindFieldByName(std::string(field.key));
    message.GetReflection()->SetUInt64(&message, declared, counts.*field.member);
  }
}
EventCounts CountsFromProto(const google::protobuf::Message& message) {
  EventCounts counts;
  for (const EventCountField& field : kEventCountFields) {
    const auto* declared = message.GetDescriptor()->FindFieldByName(std::string(field.key));
    counts.*field.member = message.GetReflection()->GetUInt64(message, declared);
  }
  return counts;
}

void SetNumber(const std::string& name, double value, v1::IndexResult& message) {
  const auto* field = v1::IndexResult::GetDescriptor()->FindFieldByName(name);
  assert(field != nullptr);  // figures.h says which fields a figure needs.
  v1::IndexResult::GetReflection()->SetDouble(&message, field, value);
}

void ToProto(const IndexResult& result, v1::IndexResult& message) {
  message.set_index(result.index);
  message.set_chosen(result.chosen);
  for (const Figure& figure : kFigures) {
    const std::optional<Estimate>& estimate = result.*figure.member;
    if (!estimate) continue;
    const std::string key(figure.key);
    SetNumber(key, estimate->value, message);
    SetNumber(key + "_stderr", estimate->standard_error, message);
  }
  message.set_drift(result.drift);
  if (result.drift_baseline) message.set_drift_baseline(*result.drift_baseline);
}

void ToProto(const Evaluation& evaluation, v1::Evaluation& message) {
  message.set_time_ms(evaluation.time_ms);
  message.mutable_protocol()->assign(ProtocolName(evaluation.protocol));
  message.set_version(evaluation.version);
  message.set_nodes(evaluation.nodes);
  message.set_edges(evaluation.edges);
  message.set_k(evaluation.k);
  for (const IndexResult& result : evaluation.results) ToProto(result, *message.add_results());
  ToProto(evaluation.baseline, *message.mutable_baseline());
  message.set_round(evaluation.sequence);
  message.set_held_out(evaluation.held_out);
  if (const std::optional<double> share = evaluation.unseen_share()) {
    message.set_unseen_share(*share);
  }
  message.set_shortfall(evaluation.shortfall);
  message.set_cpu_seconds(evaluation.cpu_seconds);
}

template <typename Items, typename Message>
void EachToProto(const Items& items, Repeated<Message>& field) {
  field.Reserve(static_cast<int>(items.size()));
  for (const auto& item : items) ToProto(item, *field.Add());
}

template <typename Item, typename Message>
std::vector<Item> EachFromProto(const Repeated<Message>& field) {
  std::vector<Item> items;
  items.reserve(field.size());
  for (const Message& message : field) items.push_back(FromProto(message));
  return items;
}

}  // namespace

void ToProto(const RecommendRequest& request, v1::RecommendRequest& message) {
  message.set_node(request.node);
  message.set_k(request.k);
  NodeFilterToProto(request.filter, message);
}

RecommendRequest FromProto(const v1::RecommendRequest& message) {
  return {.node = message.node(),
          .k = message.has_k() ? message.k() : kDefaultK,
          .filter = NodeFilterFromProto(message)};
}

void ToProto(const RecommendedList& list, v1::RecommendResponse& message) {
  message.set_node(list.node);
  message.set_version(list.version);
  message.set_known(list.known);
  message.set_ranker(list.ranker);
  EachToProto(list.links, *message.mutable_links());
}

RecommendedList FromProto(const v1::RecommendResponse& message) {
  return {.node = message.node(),
          .version = message.version(),
          .known = message.known(),
          .ranker = message.ranker(),
          .links = EachFromProto<NamedRecommendation>(message.links())};
}

void ToProto(const RecommendRequests& requests, v1::BatchRecommendRequest& message) {
  EachToProto(requests, *message.mutable_requests());
}

RecommendRequests FromProto(const v1::BatchRecommendRequest& message) {
  return EachFromProto<RecommendRequest>(message.requests());
}

void ToProto(const RecommendedLists& lists, v1::BatchRecommendResponse& message) {
  EachToProto(lists.lists, *message.mutable_responses());
  message.set_version(lists.version);
}

RecommendedLists FromProto(const v1::BatchRecommendResponse& message) {
  return {.lists = EachFromProto<RecommendedList>(message.responses()),
          .version = message.version()};
}

void ToProto(const ListRequest& request, v1::TopKRequest& message) {
  message.set_node(request.node);
  message.set_k(request.k);
  message.set_index(request.index);
  message.set_reasons(request.reasons);
  message.set_exact(request.exact);
  const NamedFilter& filter = request.filter;
  NodeFilterToProto(filter, message);
  message.set_min_score(filter.min_score);
  if (filter.max_degree) message.set_max_degree(*filter.max_degree);
}

ListRequest FromProto(const v1::TopKRequest& message) {
  ListRequest request{.node = message.node(),
                      .k = message.has_k() ? message.k() : kDefaultK,
                      .index = message.index(),
                      .filter = NodeFilterFromProto(message),
                      .reasons = message.reasons(),
                      .exact = message.exact()};
  NamedFilter& filter = request.filter;
  filter.min_score = message.min_score();
  if (message.has_max_degree()) filter.max_degree = message.max_degree();
  return request;
}

void ToProto(const NamedList& list, v1::TopKResponse& message) {
  message.set_node(list.node);
  message.set_index(list.index);
  message.set_version(list.version);
  message.set_exact(list.exact);
  message.set_known(list.known);
  EachToProto(list.links, *message.mutable_links());
}

NamedList FromProto(const v1::TopKResponse& message) {
  return {.node = message.node(),
          .index = message.index(),
          .version = message.version(),
          .exact = message.exact(),
          .known = message.known(),
          .links = EachFromProto<NamedLink>(message.links())};
}

void ToProto(const ListRequests& requests, v1::BatchTopKRequest& message) {
  EachToProto(requests, *message.mutable_requests());
}

ListRequests FromProto(const v1::BatchTopKRequest& message) {
  return EachFromProto<ListRequest>(message.requests());
}

void ToProto(const NamedLists& lists, v1::BatchTopKResponse& message) {
  EachToProto(lists.lists, *message.mutable_responses());
  message.set_version(lists.version);
}

NamedLists FromProto(const v1::BatchTopKResponse& message) {
  return {.lists = EachFromProto<NamedList>(message.responses()), .version = message.version()};
}

void ToProto(const ListRequests& requests, v1::WatchRequest& message) {
  EachToProto(requests, *message.mutable_requests());
}

ListRequests FromProto(const v1::WatchRequest& message) {
  return EachFromProto<ListRequest>(message.requests());
}

void ToProto(const ScoreRequest& request, v1::ScoreRequest& message) {
  EachToProto(request.pairs, *message.mutable_pairs());
  ToProto(request.indices, *message.mutable_indices());
  message.set_exact(request.exact);
}

ScoreRequest FromProto(const v1::ScoreRequest& message) {
  return {.pairs = EachFromProto<NamedPair>(message.pairs()),
          .indices = FromProto(message.indices()),
          .exact = message.exact()};
}

void ToProto(const NamedScores& scores, v1::ScoreResponse& message) {
  EachToProto(scores.scores, *message.mutable_scores());
  message.set_version(scores.version);
}

NamedScores FromProto(const v1::ScoreResponse& message) {
  return {.scores = EachFromProto<NamedScore>(message.scores()), .version = message.version()};
}

void ToProto(std::span<const Event> events, v1::IngestRequest& message) {
  EachToProto(events, *message.mutable_events());
}

absl::StatusOr<Submission> DecodeSubmission(std::string_view bytes) {
  Submission submission;
  const auto report = [&](size_t position, const absl::Status& reason) {
    submission.Report(position, reason);
  };
  RETURN_IF_ERROR(DecodeIngestRequest(bytes, submission.events, report));
  return submission;
}

void ToProto(const Receipt& receipt, v1::IngestResponse& message) {
  message.set_version(receipt.version);
  CountsToProto(receipt.counts, message);
  EachToProto(receipt.rejections, *message.mutable_rejections());
}

Receipt FromProto(const v1::IngestResponse& message) {
  return {.version = message.version(),
          .counts = CountsFromProto(message),
          .rejections = EachFromProto<Rejection>(message.rejections())};
}

void ToProto(const DaemonStatus& status, v1::GetStatusResponse& message) {
  message.set_nodes(status.nodes);
  message.set_edges(status.edges);
  message.set_version(status.version);
  CountsToProto(status.counts, message);
  message.set_ready(status.ready);
  ToProto(status.problems, *message.mutable_problems());
  if (status.kafka_lag) message.set_kafka_lag(*status.kafka_lag);
  message.set_edge_mode(status.edge_mode);
  message.set_key_field(status.key_field);
  message.set_default_index(status.default_index);
  message.set_auto_index(status.auto_index);
  message.set_work_budget(status.work_budget);
  message.set_graph_bytes(status.graph_bytes);
  message.set_release(status.release);
  message.set_ranker(status.ranker);
  message.set_learning(status.learning);
  message.set_lessons(status.lessons);
  message.set_learning_backlog(status.learning_backlog);
}

DaemonStatus FromProto(const v1::GetStatusResponse& message) {
  DaemonStatus status{.nodes = message.nodes(),
                      .edges = message.edges(),
                      .version = message.version(),
                      .counts = CountsFromProto(message),
                      .ready = message.ready(),
                      .problems = FromProto(message.problems()),
                      .edge_mode = message.edge_mode(),
                      .key_field = message.key_field(),
                      .default_index = message.default_index(),
                      .auto_index = message.auto_index(),
                      .work_budget = message.work_budget(),
                      .graph_bytes = message.graph_bytes(),
                      .release = message.release(),
                      .ranker = message.ranker(),
                      .learning = message.learning(),
                      .lessons = message.lessons(),
                      .learning_backlog = message.learning_backlog()};
  if (message.has_kafka_lag()) status.kafka_lag = message.kafka_lag();
  return status;
}

HistoryRequest FromProto(const v1::ListEvaluationsRequest& message) {
  return {.limit = message.limit()};
}

void ToProto(const EvaluationHistory& history, v1::ListEvaluationsResponse& message) {
  EachToProto(history.evaluations, *message.mutable_evaluations());
  EachToProto(history.stream_windows, *message.mutable_stream_windows());
  if (history.stream_lately) ToProto(*history.stream_lately, *message.mutable_stream_lately());
}

void ToProto(EdgesRequest request, v1::ListEdgesRequest& message) {
  message.set_follows(request.follows);
}

EdgesRequest FromProto(const v1::ListEdgesRequest& message) { return {message.follows()}; }

void ToProto(const EdgePage& page, v1::ListEdgesResponse& message) {
  message.set_version(page.version);
  message.set_total(page.total);
  message.set_directed(page.directed);
  EachToProto(page.edges, *message.mutable_edges());
}

EdgePage FromProto(const v1::ListEdgesResponse& message) {
  return {.version = message.version(),
          .total = message.total(),
          .edges = EachFromProto<NamedPair>(message.edges()),
          .directed = message.directed()};
}

}  // namespace linkcast
