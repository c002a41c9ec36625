#include <functional>

#include "base/json_line.h"
#include "cli/command.h"
#include "cli/graph_source.h"
#include "cli/output.h"
#include "service/status_fields.h"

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
  template <typename T>
  void operator()(std::string_view name, const T& value) {
    json_.Field(name, value);
    Show(std::string(name), value);
  }

  std::string Finish(bool json) { return json ? json_.Finish() : table_.Render(); }

 private:
  void Show(const std::string& name, const std::string& text) { table_.AddLine({name, text}); }
  void Show(const std::string& name, uint64_t count) { Show(name, WithCommas(count)); }
  void Show(const std::string& name, bool yes) { Show(name, std::string(yes ? "yes" : "no")); }
  void Show(const std::string& /*name*/, const std::vector<std::string>& problems) {
    for (const std::string& problem : problems) Show("problem", problem);
  }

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
    const GraphVersion& graph = *loaded.graph;
    VisitGraphFields({.nodes = graph.node_count(),
                      .edges = graph.edge_count(),
                      .version = graph.version(),
                      .counts = loaded.counts},
                     std::ref(report));
    return absl::OkStatus();
  }

  absl::Status AskDaemon(Report& report) const {
    ASSIGN_OR_RETURN(Client client, Client::Connect(where_.connection));
    ASSIGN_OR_RETURN(const DaemonStatus daemon, client.GetStatus());
    VisitStatusFields(daemon, std::ref(report));
    return absl::OkStatus();
  }

  bool json_ = false;
  WhereFlags where_;
};

}  // namespace

std::unique_ptr<Command> MakeStatsCommand() { return std::make_unique<StatsCommand>(); }

}  // namespace linkcast::cli
