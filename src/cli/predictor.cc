#include "cli/predictor.h"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "cli/command.h"
#include "cli/output.h"
#include "eval/tuning.h"
#include "score/spectral_search.h"

namespace linkcast::cli {
namespace {

// Each node is asked for once, so no row is worth keeping.
Queries::Options LocalOptions(const Predictor::Options& given, uint64_t usual_budget) {
  Queries::Options options{.limits = RequestLimits::None()};
  options.rows.memory_bytes = 0;
  options.batch_threads = given.threads;
  options.work_budget = given.work_budget.value_or(usual_budget);
  return options;
}

absl::StatusOr<Index> TuneOnce(const GraphPtr& graph, const Predictor::Options& options) {
  ProgressLine progress("Tuning auto", "");
  TuningOptions tuning_options{.k = options.k, .threads = options.threads};
  tuning_options.cancelled = [&progress] {
    progress.Add(0);
    return false;
  };
  ASSIGN_OR_RETURN(const Tuning tuning, Tune(graph, tuning_options));
  Note(fmt::format(
      "auto is {}{}", tuning.index.Name(),
      tuning.enough_data
          ? "; pass that as --index to skip the tuning"
          : ", untuned: too few edges can be held out with both ends still in the graph"));
  return tuning.index;
}

// Does first, with a progress line, what a dense index needs before it can answer at all.
absl::Status PrepareDenseIndices(const GraphVersion& graph, const Predictor::Options& options) {
  constexpr uint64_t kSteps = 100;
  for (const std::string& name : options.indices) {
    const absl::StatusOr<Index> index = Index::Parse(name);
    if (!index.ok() || !IsDense(index->base)) continue;
    ProgressLine progress("Computing " + name, "steps", kSteps);
    double done = 0;
    const auto on_step = [&](double share, double /*cpu_seconds*/) {
      progress.Set(std::llround((done += share) * kSteps), kSteps);
    };
    RETURN_IF_ERROR(PrepareIndex(graph, *index, {.threads = options.threads, .on_step = on_step}));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Predictor> Predictor::Open(const WhereFlags& where, const Options& options) {
  Predictor predictor;
  if (!where.remote()) {
    RETURN_IF_ERROR(predictor.OpenFile(where, options));
    return predictor;
  }
  if (options.work_budget && !options.whole_graph) {
    return UsageError("--work-budget is for work in this process; the daemon has its own");
  }
  ASSIGN_OR_RETURN(Client client, Client::Connect(where.connection));
  if (options.whole_graph) {
    RETURN_IF_ERROR(predictor.CopyFrom(client, options));
  } else {
    predictor.client_ = std::move(client);
  }
  return predictor;
}

absl::Status Predictor::OpenFile(const WhereFlags& where, const Options& options) {
  ASSIGN_OR_RETURN(const LoadedGraph loaded, OpenGraph(where.graph, where.input));
  local_ = {loaded.graph, loaded.graph->version()};
  queries_ = std::make_unique<Queries>(LocalOptions(options, kDefaultWorkBudget));
  if (std::ranges::find(options.indices, kAutoIndexName) != options.indices.end()) {
    ASSIGN_OR_RETURN(const Index tuned, TuneOnce(local_.graph, options));
    queries_->SetAutoIndex(tuned);
  }
  return PrepareDenseIndices(graph(), options);
}

absl::Status Predictor::CopyFrom(Client& client, const Options& options) {
  ASSIGN_OR_RETURN(const DaemonStatus daemon, client.GetStatus());
  ASSIGN_OR_RETURN(const Index automatic, Index::Parse(daemon.auto_index));
  ASSIGN_OR_RETURN(local_, CopyGraph(client));
  Queries::Options query_options = LocalOptions(options, daemon.work_budget);
  query_options.default_index = daemon.default_index;
  queries_ = std::make_unique<Queries>(std::move(query_options));
  queries_->SetAutoIndex(automatic);
  return PrepareDenseIndices(graph(), options);
}

absl::StatusOr<NamedLists> Predictor::BatchTopK(const ListRequests& requests) {
  if (client_) return client_->BatchTopK(requests);
  ASSIGN_OR_RETURN(NamedLists answer, queries_->BatchTopK(graph(), requests));
  answer.version = local_.version;
  for (NamedList& list : answer.lists) list.version = local_.version;
  return answer;
}

absl::StatusOr<NamedScores> Predictor::Score(const ScoreRequest& request) {
  if (client_) return client_->Score(request);
  ASSIGN_OR_RETURN(NamedScores answer, queries_->Score(graph(), request));
  answer.version = local_.version;
  return answer;
}

absl::Status Predictor::GlobalTopK(const ListRequest& request,
                                   const std::function<absl::Status(const NamedList&)>& on_link) {
  assert(queries_ != nullptr);
  std::optional<ProgressLine> progress(std::in_place, "Scoring", "nodes");
  const auto report = [&](size_t done, size_t total) { progress->Set(done, total); };
  return queries_->GlobalTopK(graph(), request, report, [&](NamedList link) {
    progress.reset();  // Clears its line before the output begins.
    link.version = local_.version;
    return on_link(link);
  });
}

}  // namespace linkcast::cli
