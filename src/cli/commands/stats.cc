#include "cli/command.h"
#include "cli/graph_source.h"
#include "cli/output.h"

namespace linkcast::cli {
namespace {

constexpr char kStatsExamples[] = R"(Examples:
  linkcast stats --server 127.0.0.1:50051
  linkcast stats --graph follows.csv --edges mutual --json
  linkcast stats --graph linkcast-data
)";

// Writes each figure in both forms, so that the two cannot differ.
class Report {
 public:
  void Add(std::string_view name, uint64_t count) { Add(name, count, WithCommas(count)); }
  template <typename T>
  void Add(std::string_view name, const T& value, std::string shown) {
    json_.Field(name, value);
    table_.AddRow({std::string(name), std::move(shown)});
  }
  void AddSize(uint64_t nodes, uint64_t edges, uint64_t version) {
    Add("nodes", nodes);
    Add("edges", edges);
    Add("version", version);
  }
  void AddCounts(const EventCounts& counts) {
    for (const EventCountField& field : kEventCountFields) Add(field.key, counts.*field.member);
  }
  void AddDaemon(const DaemonStatus& daemon) {
    Add("ready", daemon.ready, daemon.ready ? "yes" : "no");
    if (daemon.kafka_lag) Add("kafka_lag", *daemon.kafka_lag);
    Add("graph_bytes", daemon.graph_bytes);
    Add("edge_mode", daemon.edge_mode, daemon.edge_mode);
    Add("default_index", daemon.default_index, daemon.default_index);
    Add("auto_index", daemon.auto_index, daemon.auto_index);
    Add("work_budget", daemon.work_budget);
    Add("release", daemon.release, daemon.release);
    json_.BeginArray("problems");
    for (const std::string& problem : daemon.problems) {
      json_.Item(problem);
      table_.AddRow({"problem", problem});
    }
    json_.EndArray();
  }

  std::string Finish(bool json) { return json ? json_.Finish() : table_.Render(); }

 private:
  JsonLine json_;
  Table table_{{Table::Column{}, Table::Column{}}};
};

class StatsCommand : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Add("--json", &json_, "One line of JSON");
    where_.Declare(flags);
    flags.Footer(kStatsExamples);
  }

  absl::Status Run(const Flags& flags) override {
    RETURN_IF_ERROR(where_.Check(flags));
    Report report;
    RETURN_IF_ERROR(where_.remote() ? AskDaemon(report) : ReadGraph(report));
    return Print(report.Finish(json_));
  }

 private:
  absl::Status ReadGraph(Report& report) const {
    ASSIGN_OR_RETURN(const LoadedGraph loaded, OpenGraph(where_.graph, where_.input));
    report.AddSize(loaded.graph->node_count(), loaded.graph->edge_count(), loaded.graph->version());
    report.AddCounts(loaded.counts);
    return absl::OkStatus();
  }

  absl::Status AskDaemon(Report& report) const {
    ASSIGN_OR_RETURN(Client client, Client::Connect(where_.connection));
    ASSIGN_OR_RETURN(const DaemonStatus daemon, client.GetStatus());
    report.AddSize(daemon.nodes, daemon.edges, daemon.version);
    report.AddCounts(daemon.counts);
    report.AddDaemon(daemon);
    return absl::OkStatus();
  }

  bool json_ = false;
  WhereFlags where_;
};

}  // namespace

std::unique_ptr<Command> MakeStatsCommand() { return std::make_unique<StatsCommand>(); }

}  // namespace linkcast::cli
