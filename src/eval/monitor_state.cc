#include "eval/monitor_state.h"

#include <google/protobuf/arena.h>

#include <algorithm>
#include <optional>

#include "eval/monitor_state_v1.h"
#include "linkcast/state/evaluation.pb.h"

namespace linkcast {
namespace {

using Stored = state::MonitorState;

void ToProto(const Estimate& estimate, auto& stored) {
  stored.set_value(estimate.value);
  stored.set_standard_error(estimate.standard_error);
}

Estimate EstimateFrom(const auto& stored) { return {stored.value(), stored.standard_error()}; }

void ToProto(const IndexResult& result, Protocol protocol, Stored::IndexResult& stored) {
  stored.set_index(result.index);
  stored.set_chosen(result.chosen);
  for (const Figure& figure : kFigures) {
    const std::optional<Estimate>& estimate = result.*figure.member;
    if (!estimate || !figure.protocols.Contains(protocol)) continue;
    Stored::Figure& stored_figure = *stored.add_figures();
    stored_figure.mutable_key()->assign(figure.key);
    ToProto(*estimate, stored_figure);
  }
  stored.set_drift(result.drift);
  if (result.drift_baseline) stored.set_drift_baseline(*result.drift_baseline);
}

IndexResult FromProto(const Stored::IndexResult& stored) {
  IndexResult result{.index = stored.index(), .chosen = stored.chosen(), .drift = stored.drift()};
  for (const Stored::Figure& stored_figure : stored.figures()) {
    const auto* figure = std::ranges::find(kFigures, stored_figure.key(), &Figure::key);
    if (figure != kFigures.end()) result.*figure->member = EstimateFrom(stored_figure);
  }
  if (stored.has_drift_baseline()) result.drift_baseline = stored.drift_baseline();
  return result;
}

void ToProto(const Evaluation& evaluation, Stored::Evaluation& stored) {
  stored.mutable_protocol()->assign(ProtocolName(evaluation.protocol));
  stored.set_sequence(evaluation.sequence);
  stored.set_time_ms(evaluation.time_ms);
  stored.set_version(evaluation.version);
  stored.set_nodes(evaluation.nodes);
  stored.set_edges(evaluation.edges);
  stored.set_runs(evaluation.runs);
  stored.set_k(evaluation.k);
  stored.set_held_out(evaluation.held_out);
  stored.set_unseen(evaluation.unseen);
  stored.set_exact_auc(evaluation.exact_auc);
  stored.set_exact_lists(evaluation.exact_lists);
  stored.set_cpu_seconds(evaluation.cpu_seconds);
  stored.set_shortfall(evaluation.shortfall);
  for (const IndexResult& result : evaluation.results) {
    ToProto(result, evaluation.protocol, *stored.add_results());
  }
  ToProto(evaluation.baseline, evaluation.protocol, *stored.mutable_baseline());
}

Evaluation FromProto(const Stored::Evaluation& stored, Protocol protocol) {
  Evaluation evaluation{.protocol = protocol,
                        .sequence = stored.sequence(),
                        .time_ms = stored.time_ms(),
                        .version = stored.version(),
                        .nodes = stored.nodes(),
                        .edges = stored.edges(),
                        .runs = stored.runs(),
                        .k = stored.k(),
                        .held_out = stored.held_out(),
                        .unseen = stored.unseen(),
                        .exact_auc = stored.exact_auc(),
                        .exact_lists = stored.exact_lists(),
                        .cpu_seconds = stored.cpu_seconds(),
                        .shortfall = stored.shortfall(),
                        .baseline = FromProto(stored.baseline())};
  for (const Stored::IndexResult& result : stored.results()) {
    evaluation.results.push_back(FromProto(result));
  }
  return evaluation;
}

void ToProto(const DriftDetector& detector, Stored::DriftDetector& stored) {
  for (const Estimate& window : detector.trail) ToProto(window, *stored.add_trail());
  stored.set_pool_edges(detector.pool.edges);
  ToProto(detector.pool.auc, *stored.mutable_pool_auc());
  stored.set_alarm_windows(detector.alarm_windows);
  stored.set_best(detector.best);
}

DriftDetector FromProto(const Stored::DriftDetector& stored) {
  DriftDetector detector{.pool = {stored.pool_edges(), EstimateFrom(stored.pool_auc())},
                         .alarm_windows = stored.alarm_windows(),
                         .best = stored.best()};
  for (const Stored::Estimate& window : stored.trail()) {
    detector.trail.push_back(EstimateFrom(window));
  }
  return detector;
}

}  // namespace

std::string EncodeMonitorState(const MonitorState& state) {
  // A full history is some 100,000 small messages, and is encoded after every round.
  google::protobuf::Arena arena;
  Stored& stored = *Stored::default_instance().New(&arena);
  stored.set_rounds(state.rounds);
  stored.set_automatic(state.loop.automatic.Name());
  for (const auto& [index, detector] : state.loop.detectors) {
    Stored::DriftDetector& stored_detector = *stored.add_detectors();
    stored_detector.set_index(index);
    ToProto(detector, stored_detector);
  }
  for (const Evaluation& evaluation : state.history) ToProto(evaluation, *stored.add_history());
  stored.set_complete(true);
  return stored.SerializeAsString();
}

absl::StatusOr<MonitorState> DecodeMonitorState(std::string_view bytes) {
  if (bytes.empty()) return MonitorState();
  if (IsMonitorStateV1(bytes)) return DecodeMonitorStateV1(bytes);

  Stored stored;
  if (!stored.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())) || !stored.complete()) {
    return absl::DataLossError("the evaluation history is damaged");
  }
  // An index of a later release is no reason to lose the history: "auto" is tuned again.
  MonitorState state{
      .rounds = stored.rounds(),
      .loop = {.automatic = Index::Parse(stored.automatic()).value_or(UntunedIndex())}};
  for (const Stored::DriftDetector& detector : stored.detectors()) {
    state.loop.detectors[detector.index()] = FromProto(detector);
  }
  for (const Stored::Evaluation& evaluation : stored.history()) {
    if (const std::optional<Protocol> protocol = ProtocolNamed(evaluation.protocol())) {
      state.history.push_back(FromProto(evaluation, *protocol));
    }
  }
  return state;
}

}  // namespace linkcast
