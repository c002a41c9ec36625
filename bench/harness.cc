#include "bench/harness.h"

#include <absl/container/flat_hash_map.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <numeric>

#include "base/random.h"
#include "event/generator.h"

namespace linkcast::bench {
namespace {

// Gives numbers to nodes in order of appearance.
class DatasetBuilder {
 public:
  void Add(uint64_t u, uint64_t v) {
    if (u != v) dataset_.edges.push_back({NumberOf(u), NumberOf(v)});
  }
  Dataset Finish(std::string name) {
    dataset_.name = std::move(name);
    dataset_.graph = dataset_.Build(dataset_.edges.size())->Pin();
    return std::move(dataset_);
  }

 private:
  NodeId NumberOf(uint64_t id) {
    const auto [entry, added] = numbers_.try_emplace(id, numbers_.size());
    if (added) dataset_.names.push_back(std::to_string(id));
    return entry->second;
  }

  Dataset dataset_;
  absl::flat_hash_map<uint64_t, NodeId> numbers_;
};

double Seconds(clockid_t clock) {
  timespec now{};
  clock_gettime(clock, &now);
  return static_cast<double>(now.tv_sec) + static_cast<double>(now.tv_nsec) * 1e-9;
}

std::string MarkdownRow(const std::vector<std::string>& cells) {
  return fmt::format("| {} |\n", fmt::join(cells, " | "));
}

}  // namespace

absl::StatusOr<Dataset> Dataset::FromFile(const std::string& path) {
  std::ifstream file(path);
  DatasetBuilder builder;
  for (uint64_t u = 0, v = 0; file >> u >> v;) builder.Add(u, v);
  if (!file.eof()) return InvalidArgument("cannot read {} as lines of two numbers", path);
  return builder.Finish(std::filesystem::path(path).stem());
}

absl::StatusOr<Dataset> Dataset::Generated(uint32_t nodes, uint64_t edges) {
  ASSIGN_OR_RETURN(Generator generator, Generator::Create({.nodes = nodes, .edges = edges}));
  DatasetBuilder builder;
  while (const auto event = generator.Next()) builder.Add(event->u, event->v);
  Dataset dataset =
      builder.Finish(fmt::format("generated-{:g}M", static_cast<double>(edges) / 1e6));
  dataset.generated = true;
  return dataset;
}

std::unique_ptr<Graph> Dataset::Build(size_t count) const {
  constexpr size_t kBatch = 8192;
  auto built = std::make_unique<Graph>();
  std::vector<Event> events;
  for (size_t i = 0; i < count; ++i) {
    events.push_back({.source = names[edges[i].u], .target = names[edges[i].v]});
    if (events.size() < kBatch && i + 1 < count) continue;
    built->Apply(events);
    built->Publish();
    events.clear();
  }
  return built;
}

std::vector<NodeId> Dataset::SampleNodes(size_t count) const {
  std::vector<NodeId> nodes(names.size());
  std::iota(nodes.begin(), nodes.end(), 0);
  Random(1).Shuffle(std::span(nodes));
  nodes.resize(std::min(count, nodes.size()));
  return nodes;
}

std::vector<Edge> Dataset::Shuffled() const {
  std::vector<Edge> shuffled = edges;
  if (!generated) Random(2).Shuffle(std::span(shuffled));
  return shuffled;
}

double CpuSeconds() { return Seconds(CLOCK_THREAD_CPUTIME_ID); }
double WallSeconds() { return Seconds(CLOCK_MONOTONIC); }

double CpuSecondsOf(const std::function<void()>& work) {
  const double start = CpuSeconds();
  work();
  return CpuSeconds() - start;
}

std::vector<double> Race(const std::vector<std::function<void()>>& contenders) {
  std::vector<double> best(contenders.size(), INFINITY);
  const double start = CpuSeconds();
  for (int round = 0; round < 3 && CpuSeconds() - start < 4; ++round) {
    for (size_t i = 0; i < contenders.size(); ++i) {
      best[i] = std::min(best[i], CpuSecondsOf(contenders[i]));
    }
  }
  return best;
}

double Quantile(std::vector<double> values, double share) {
  Require(!values.empty(), "there is something to take a quantile of");
  const auto at = values.begin() + std::llround(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, at);
  return *at;
}

void Require(bool holds, std::string_view what) {
  if (!holds) Require(Error(absl::StatusCode::kInternal, "it is not so that {}", what));
}

void Require(const absl::Status& status) {
  if (status.ok()) return;
  fmt::print(stderr, "error: {}\n", Message(status));
  std::_Exit(1);
}

std::string Number(double value) {
  return fmt::format("{:.{}f}", value, value >= 99.5 ? 0 : value >= 9.95 ? 1 : 2);
}

std::string Duration(double seconds) {
  if (seconds >= 1) return Number(seconds) + " s";
  if (seconds >= 1e-3) return Number(seconds * 1e3) + " ms";
  return seconds >= 1e-6 ? Number(seconds * 1e6) + " µs" : Number(seconds * 1e9) + " ns";
}

std::string Times(double ratio) { return Number(ratio) + "×"; }

void Report::Add(const std::string& title, const std::vector<std::string>& columns,
                 const std::vector<std::string>& cells, std::optional<double> ratio) {
  auto table = std::ranges::find(tables_, title, &Table::title);
  if (table == tables_.end()) table = tables_.insert(table, {title, {columns}});
  table->rows.push_back(cells);
  if (ratio) table->ratios.push_back(*ratio);
  fmt::print(stderr, "{}: {}", title, MarkdownRow(cells));
}

void Report::Print() const {
  for (const auto& [title, rows, ratios] : tables_) {
    fmt::print("\n### {}\n\n{}", title, MarkdownRow(rows[0]));
    fmt::print("{}", MarkdownRow(std::vector<std::string>(rows[0].size(), "---")));
    for (size_t i = 1; i < rows.size(); ++i) fmt::print("{}", MarkdownRow(rows[i]));
    if (ratios.size() < 2) continue;
    double logs = 0;
    for (const double ratio : ratios) logs += std::log(ratio);
    fmt::print("\nGeometric mean: {}\n",
               Times(std::exp(logs / static_cast<double>(ratios.size()))));
  }
}

}  // namespace linkcast::bench
