#include <algorithm>
#include <functional>

#include "base/parallel.h"
#include "cli/command.h"
#include "cli/list_printer.h"
#include "cli/node_batches.h"
#include "cli/predictor.h"
#include "cli/query_flags.h"

namespace linkcast::cli {
namespace {

constexpr char kTopExamples[] = R"(Examples:
  linkcast top alice bob --server 127.0.0.1:50051
  linkcast top alice --graph follows.csv -k 5 --index auto --exclude mallory
  linkcast top --all --graph linkcast-data --csv > recommendations.csv
  linkcast top --global -k 100 --graph follows.csv --json
)";

class TopCommand : public Command {
 public:
  void Declare(Flags& flags) override {
    nodes_.Declare(flags);
    flags.Add("--global", &global_, "The k best links of the whole graph, each pair once");
    query_.Declare(flags);
    flags.Add("--exact", &exact_, "Never answer from a sample, however costly the node");
    flags.Add("--work-budget", &work_budget_, "Edge visits beyond which a list is sampled")
        .Range(1000)
        .Default(fmt::format("{}, or the daemon's", kDefaultWorkBudget));
    flags.Add("--threads", &threads_, "Threads for scoring").Range(1, 4096).Default("all cores");
    flags.Group("Output");
    flags.Add("--json", &json_, "A line of JSON for each node");
    flags.Add("--csv", &csv_, "A row for each link, safe to open in a spreadsheet");
    where_.Declare(flags);
    flags.Footer(kTopExamples);
  }

  absl::Status Run(const Flags& flags) override {
    RETURN_IF_ERROR(CheckUsage(flags));
    ASSIGN_OR_RETURN(request_, query_.Request());
    request_.exact = exact_;
    RETURN_IF_ERROR(nodes_.Read(where_));
    ASSIGN_OR_RETURN(Predictor predictor,
                     Predictor::Open(where_, {.indices = {&request_.index, 1},
                                              .k = global_ ? kDefaultK : request_.k,
                                              .threads = threads_,
                                              .work_budget = work_budget_,
                                              .whole_graph = nodes_.all || global_}));
    using enum ListStyle;
    ListPrinter printer(json_ ? kJson : csv_ ? kCsv : kTable, request_.reasons);
    RETURN_IF_ERROR(global_ ? ListGlobal(predictor, printer) : ListNodes(predictor, printer));
    RETURN_IF_ERROR(printer.Emit());
    RETURN_IF_ERROR(Flush());
    if (printer.inexact() > 0 && !json_ && !csv_) {
      Note(fmt::format("{} of these lists came from a sample; --exact computes them in full",
                       WithCommas(printer.inexact())));
    }
    if (printer.unknown() > 0 && csv_) {
      Note(fmt::format("no rows for the unknown nodes: {} of the {} asked for",
                       WithCommas(printer.unknown()), WithCommas(nodes_.names.size())));
    }
    return absl::OkStatus();
  }

 private:
  absl::Status CheckUsage(const Flags& flags) const {
    const int choices = nodes_.choices_given() + (global_ ? 1 : 0);
    if (choices != 1) {
      return UsageError("give {} of NODE..., --nodes FILE, --all and --global",
                        choices == 0 ? "one" : "only one");
    }
    if (json_ && csv_) return UsageError("give --json or --csv, not both");
    if (work_budget_ && (exact_ || global_)) {
      return UsageError("{} has no work budget; leave out --work-budget",
                        exact_ ? "--exact" : "--global");
    }
    return where_.Check(flags);
  }

  absl::Status ListNodes(Predictor& predictor, ListPrinter& printer) {
    if (nodes_.all) nodes_.names = NamesOf(predictor.graph(), NodesInNameOrder(predictor.graph()));
    const size_t least = where_.remote() && !nodes_.all ? 1 : ResolveThreads(threads_);
    return ListInBatches(nodes_.names, request_,
                         std::max(BatchSize(request_.k, request_.filter), least),
                         std::bind_front(&Predictor::BatchTopK, &predictor), printer);
  }

  absl::Status ListGlobal(Predictor& predictor, ListPrinter& printer) const {
    constexpr uint64_t kLinksPerPrint = 100'000;
    uint64_t rank = 0;
    return predictor.GlobalTopK(request_, [&](const NamedList& link) {
      printer.AddGlobalLink(link, ++rank);
      return rank % kLinksPerPrint == 0 ? printer.Emit() : absl::OkStatus();
    });
  }

  NodeFlags nodes_;
  bool global_ = false;
  bool exact_ = false;
  std::optional<uint64_t> work_budget_;
  int threads_ = 0;
  bool json_ = false;
  bool csv_ = false;
  QueryFlags query_;
  WhereFlags where_;
  ListRequest request_;  // What every node is asked.
};

}  // namespace

std::unique_ptr<Command> MakeTopCommand() { return std::make_unique<TopCommand>(); }

}  // namespace linkcast::cli
