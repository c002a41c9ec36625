#include "cli/eval_report.h"

#include <optional>
#include <string_view>
#include <utility>

namespace linkcast::cli {

namespace {

void WriteNumber(JsonLine& json, std::string_view key, std::optional<double> number) {
  if (number) {
    json.Field(key, *number);
  } else {
    json.Field(key, nullptr);
  }
}

std::string Percent(std::optional<double> share) {
  return share ? fmt::format("{:.1f}%", 100 * *share) : "-";
}

std::string Heading(const Evaluation& evaluation) {
  const std::string graph = fmt::format("{} nodes, {} edges.", WithCommas(evaluation.nodes),
                                        WithCommas(evaluation.edges));
  if (evaluation.protocol == Protocol::kRandom) {
    return fmt::format("{} Random split: {} held out, {} run{}.\n", graph,
                       WithCommas(evaluation.held_out), WithCommas(evaluation.runs),
                       evaluation.runs == 1 ? "" : "s");
  }
  if (evaluation.protocol == Protocol::kStream) {
    return fmt::format("{} Stream: {} new links tested; {} of them went to an unseen node.\n",
                       graph, WithCommas(evaluation.held_out), Percent(evaluation.unseen_share()));
  }
  return fmt::format("{} Temporal split: {} held out; {} more ({}) had an unseen end.\n", graph,
                     WithCommas(evaluation.held_out), WithCommas(evaluation.unseen),
                     Percent(evaluation.unseen_share().value_or(0)));
}

}  // namespace

EvalReport::EvalReport(Protocol protocol, const EvalOptions& options, bool windowed,
                       std::span<const std::atomic<double>> cpu_seconds)
    : options_(options),
      figures_(FiguresOf(protocol, options.metrics)),
      windowed_(windowed),
      cpu_seconds_(cpu_seconds),
      table_(Columns()) {}

std::string EvalReport::Json(const Evaluation& evaluation) const {
  JsonLine json;
  if (windowed_) json.Field("window", evaluation.sequence).Field("drift", evaluation.drift());
  json.Field("nodes", evaluation.nodes)
      .Field("edges", evaluation.edges)
      .Field("split", ProtocolName(evaluation.protocol))
      .Field("runs", evaluation.runs)
      .Field("held_out", evaluation.held_out);
  if (evaluation.protocol != Protocol::kRandom) {
    WriteNumber(json.Field("unseen", evaluation.unseen), "unseen_share", evaluation.unseen_share());
  }
  if (evaluation.protocol == Protocol::kStream) {
    json.Field("k", evaluation.k);
  } else {
    json.Field("exact_auc", evaluation.exact_auc);
    if (options_.metrics.lists) {
      json.Field("k", evaluation.k).Field("exact_lists", evaluation.exact_lists);
    }
  }
  if (!evaluation.shortfall.empty()) json.Field("note", evaluation.shortfall);
  json.BeginArray("results");
  for (size_t i = 0; i < evaluation.results.size(); ++i) {
    const IndexResult& result = evaluation.results[i];
    WriteResult(result, json.BeginObject());
    if (i < cpu_seconds_.size()) json.Field("cpu_seconds", cpu_seconds_[i].load());
    if (windowed_) {
      WriteNumber(json.Field("drift", result.drift), "drift_baseline", result.drift_baseline);
    }
    json.EndObject();
  }
  json.EndArray();
  if (options_.metrics.baseline) {
    WriteResult(evaluation.baseline, json.BeginObject("baseline"));
    json.EndObject();
  }
  return json.Finish();
}

void EvalReport::WriteResult(const IndexResult& result, JsonLine& json) const {
  json.Field("index", result.index);
  if (!result.chosen.empty()) json.Field("chosen", result.chosen);
  for (const Figure& figure : figures_) {
    const std::optional<Estimate>& estimate = result.*figure.member;
    const std::string error_key = fmt::format("{}_stderr", figure.key);
    if (estimate) {
      json.Field(figure.key, estimate->value).Field(error_key, estimate->standard_error);
    } else {
      json.Field(figure.key, nullptr).Field(error_key, nullptr);
    }
  }
}

std::vector<Table::Column> EvalReport::Columns() const {
  std::vector<Table::Column> columns;
  if (windowed_) {
    columns = {{"window", Table::kRight}, {"held out", Table::kRight}, {"unseen", Table::kRight}};
  }
  columns.push_back({"index"});
  for (const Figure& figure : figures_) {
    columns.push_back({figure.Title(options_.k), Table::kRight});
    if (figure.shows_error) columns.push_back({"stderr", Table::kRight});
  }
  if (!cpu_seconds_.empty()) columns.push_back({"cpu seconds", Table::kRight});
  if (windowed_ || options_.HasAuto()) columns.push_back({"note"});
  return columns;
}

void EvalReport::AddLine(const Evaluation& evaluation, const IndexResult& result, size_t place) {
  std::vector<std::string> cells;
  if (windowed_) {
    cells = {std::to_string(evaluation.sequence), WithCommas(evaluation.held_out),
             Percent(evaluation.unseen_share())};
  }
  cells.push_back(result.index);
  for (const Figure& figure : figures_) {
    const std::optional<Estimate>& estimate = result.*figure.member;
    // Windows are printed as they finish, so a gap is as wide as the figures to come.
    cells.push_back(estimate ? fmt::format("{:.4f}", estimate->value) : "     -");
    if (!figure.shows_error) continue;
    cells.push_back(estimate ? fmt::format("{:.4f}", estimate->standard_error) : "-");
  }
  if (!cpu_seconds_.empty()) {
    cells.push_back(place < cpu_seconds_.size() ? fmt::format("{:.3f}", cpu_seconds_[place].load())
                                                : "-");
  }
  std::string note = evaluation.shortfall.empty() ? result.chosen : evaluation.shortfall;
  if (result.drift) note = fmt::format("DRIFT from {:.4f}  {}", *result.drift_baseline, note);
  if (windowed_ || options_.HasAuto()) cells.push_back(note.erase(note.find_last_not_of(' ') + 1));
  table_.AddLine(std::move(cells));
}

std::string EvalReport::Text(const Evaluation& evaluation) {
  if (!windowed_ && !evaluation.shortfall.empty()) {
    return Heading(evaluation) + evaluation.shortfall + "\n";
  }
  const size_t count = evaluation.results.size();
  for (size_t i = 0; i < count; ++i) AddLine(evaluation, evaluation.results[i], i);
  if (options_.metrics.baseline) AddLine(evaluation, evaluation.baseline, count);
  if (windowed_) return table_.Render();
  const bool sampled =
      options_.metrics.lists && !evaluation.exact_lists && evaluation.protocol != Protocol::kStream;
  return Heading(evaluation) + "\n" + table_.Render() +
         (sampled ? "\nSome lists met the work budget, as served ones do; --exact lifts it.\n"
                  : "");
}

}  // namespace linkcast::cli
