// linkcast._core: the query layer for Python. The package in linkcast/ has checked the types of the
// arguments, and gives the results their form. Whatever takes time runs without the GIL.

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <chrono>
#include <map>
#include <memory>
#include <optional>
#include <thread>
#include <utility>

#include "base/text.h"
#include "columns.h"
#include "eval/evaluate.h"
#include "query/local_graph.h"

namespace linkcast::python {
namespace {

// A failure is always a bad argument.
template <typename T>
T ValueOrRaise(absl::StatusOr<T> result) {
  if (!result.ok()) throw py::value_error(std::string(Message(result.status())));
  return *std::move(result);
}

// Gives the value of work(cancelled), which runs without the GIL and is cancelled by Ctrl-C.
template <typename Work>
auto RunInterruptibly(Work work) {
  using Clock = std::chrono::steady_clock;
  constexpr std::chrono::milliseconds kSignalInterval{100};
  const std::thread::id caller = std::this_thread::get_id();
  Clock::time_point next_check = Clock::now() + kSignalInterval;
  std::atomic<bool> interrupted = false;
  const Cancelled cancelled = [&]() -> bool {
    if (std::this_thread::get_id() == caller && !interrupted && Clock::now() > next_check) {
      const py::gil_scoped_acquire gil;
      interrupted = PyErr_CheckSignals() != 0;
      next_check = Clock::now() + kSignalInterval;
    }
    return interrupted;
  };
  auto result = [&] {
    const py::gil_scoped_release no_gil;
    return work(cancelled);
  }();
  if (interrupted) throw py::error_already_set();
  return ValueOrRaise(std::move(result));
}

template <typename T>
void Take(const py::dict& request, const char* key, T& value) {
  value = request[key].cast<T>();
}

// A copy of `request` for each node, with the fields that every kind of list has.
template <typename Request>
std::vector<Request> RequestsFor(const std::vector<std::string>& nodes, const py::dict& fields,
                                 Request request) {
  Take(fields, "k", request.k);
  Take(fields, "exclude", request.filter.exclude);
  Take(fields, "candidates", request.filter.candidates);
  std::vector<Request> requests(nodes.size(), request);
  for (size_t i = 0; i < nodes.size(); ++i) requests[i].node = nodes[i];
  return requests;
}

template <typename Answer>
py::tuple BatchOf(const Answer& answer) {
  BatchBuilder batch;
  for (const auto& list : answer.lists) batch.Add(list);
  return batch.Finish();
}

// One version of a graph: the View of _predictor.py.
class Version {
 public:
  explicit Version(std::shared_ptr<LocalGraph> owner)
      : owner_(std::move(owner)), graph_(owner_->Pin()) {}

  size_t node_count() const { return graph_->node_count(); }
  size_t edge_count() const { return graph_->edge_count(); }

  std::vector<std::string> Nodes(bool with_follows) const {
    const py::gil_scoped_release no_gil;
    return NamesOf(*graph_, NodesInNameOrder(*graph_, with_follows ? &GraphVersion::ContactCount
                                                                   : &GraphVersion::Degree));
  }

  py::tuple Top(const std::vector<std::string>& nodes, const py::dict& fields) const {
    ListRequest request;
    Take(fields, "index", request.index);
    Take(fields, "min_score", request.filter.min_score);
    Take(fields, "max_degree", request.filter.max_degree);
    Take(fields, "reasons", request.reasons);
    Take(fields, "exact", request.exact);
    const ListRequests requests = RequestsFor(nodes, fields, request);
    return BatchOf(RunInterruptibly([&](const Cancelled& cancelled) -> absl::StatusOr<NamedLists> {
      if (request.index == kAutoIndexName) RETURN_IF_ERROR(owner_->KeepAutoTuned(cancelled));
      return owner_->queries().BatchTopK(*graph_, requests, cancelled);
    }));
  }

  py::tuple Recommend(const std::vector<std::string>& nodes, const py::dict& fields) const {
    const RecommendRequests requests = RequestsFor(nodes, fields, RecommendRequest());
    return BatchOf(
        RunInterruptibly([&](const Cancelled& cancelled) -> absl::StatusOr<RecommendedLists> {
          RETURN_IF_ERROR(owner_->PrepareToRecommend(cancelled));
          return owner_->recommender().BatchRecommend(*graph_, requests, cancelled);
        }));
  }

  py::list Score(const std::vector<std::string>& sources, const std::vector<std::string>& targets,
                 const std::vector<std::string>& indices, bool exact) const {
    ScoreRequest request{.indices = indices, .exact = exact};
    for (size_t i = 0; i < sources.size(); ++i)
      request.pairs.push_back({sources[i], targets.at(i)});
    const NamedScores answer =
        RunInterruptibly([&](const Cancelled& cancelled) -> absl::StatusOr<NamedScores> {
          if (std::ranges::count(indices, kAutoIndexName) > 0)
            RETURN_IF_ERROR(owner_->KeepAutoTuned(cancelled));
          return owner_->queries().Score(*graph_, request, cancelled);
        });
    py::list rows;
    for (const NamedScore& one : answer.scores) {
      rows.append(py::make_tuple(one.pair.source, one.pair.target, one.index, one.score, one.linked,
                                 one.known));
    }
    return rows;
  }

  py::dict Evaluate(const std::string& index, double probe, uint32_t runs, uint32_t k,
                    uint64_t seed) const {
    EvalOptions options{.metrics = {.baseline = false},
                        .probe = probe,
                        .runs = runs,
                        .k = k,
                        .seed = seed,
                        .threads = owner_->queries().options().batch_threads};
    options.indices[0] =
        index == kAutoIndexName ? IndexChoice() : ValueOrRaise(owner_->queries().Resolve(index));
    const Evaluation evaluation = RunInterruptibly([&](const Cancelled& cancelled) {
      options.cancelled = cancelled;
      return EvaluateRandom(graph_, options);
    });
    const IndexResult& result = evaluation.results.at(0);
    if (!result.auc || !result.recall) {
      throw py::value_error(evaluation.shortfall.empty() ? "not enough data"
                                                         : evaluation.shortfall);
    }
    py::dict figures;
    for (const Figure& figure : kFigures) {
      const std::optional<Estimate>& estimate = result.*figure.member;
      if (!estimate) continue;
      const std::string key(figure.key);
      figures[py::str(key)] = estimate->value;
      figures[py::str(key + "_stderr")] = estimate->standard_error;
    }
    return figures;
  }

 private:
  std::shared_ptr<LocalGraph> owner_;
  GraphPtr graph_;
};

std::shared_ptr<LocalGraph> NewGraph(std::string_view edges, int threads) {
  const auto* name = std::ranges::find(kEdgeModeNames, edges);
  if (name == std::end(kEdgeModeNames)) {
    throw py::value_error("edges must be undirected, either or mutual, not " + Quoted(edges));
  }
  // Rows would be kept for nothing when each node is asked for once, as is usual here.
  return std::make_shared<LocalGraph>(
      static_cast<EdgeMode>(name - kEdgeModeNames),
      Queries::Options{
          .limits = RequestLimits::None(), .rows = {.memory_bytes = 0}, .batch_threads = threads});
}

// By their names in events.proto.
Op OpNamed(const std::string& name) {
  static const std::map<std::string, Op> kOps = {{"ADD", Op::kAdd},
                                                 {"REMOVE", Op::kRemove},
                                                 {"REMOVE_NODE", Op::kRemoveNode},
                                                 {"BLOCK", Op::kBlock},
                                                 {"UNBLOCK", Op::kUnblock},
                                                 {"DISMISS", Op::kDismiss},
                                                 {"HIDE_NODE", Op::kHideNode},
                                                 {"SHOW_NODE", Op::kShowNode}};
  return kOps.at(name);
}

// Returns how many events changed something.
uint64_t Apply(LocalGraph& graph, const std::string& op_name, const py::object& source_column,
               const py::object& target_column, const py::object& time_column) {
  constexpr size_t kEventsAtOnce = 8192;
  const Op op = OpNamed(op_name);
  const IdColumn sources(source_column);
  const IdColumn targets(target_column);
  const std::span<const int64_t> times = NumbersOf(time_column);
  if (targets.size() != (IsAboutPair(op) ? sources.size() : 0) ||
      (!times.empty() && times.size() != sources.size())) {
    throw py::value_error("the columns differ in length");
  }

  const py::gil_scoped_release no_gil;
  std::vector<Event> events;
  std::vector<IdColumn::Digits> room(2 * std::min(kEventsAtOnce, sources.size()));
  size_t done = 0;
  const EventCounts counts = graph.Apply([&]() -> std::span<const Event> {
    events.assign(std::min(kEventsAtOnce, sources.size() - done), {.op = op});
    for (size_t i = 0; i < events.size(); ++i, ++done) {
      events[i].source = sources.At(done, room[2 * i]);
      if (IsAboutPair(op)) events[i].target = targets.At(done, room[2 * i + 1]);
      if (!times.empty()) events[i].time_ms = times[done];
    }
    return events;
  });
  return counts.added + counts.removed;
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  module.attr("__version__") = LINKCAST_VERSION;
  py::class_<Version>(module, "Version")
      .def("node_count", &Version::node_count)
      .def("edge_count", &Version::edge_count)
      .def("nodes", &Version::Nodes)
      .def("top", &Version::Top)
      .def("recommend", &Version::Recommend)
      .def("score", &Version::Score)
      .def("evaluate", &Version::Evaluate);
  py::class_<LocalGraph, std::shared_ptr<LocalGraph>>(module, "Graph")
      .def(py::init(&NewGraph))
      .def("apply", &Apply)
      .def("pin", [](std::shared_ptr<LocalGraph> graph) { return Version(std::move(graph)); });
}

}  // namespace linkcast::python
