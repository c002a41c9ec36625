#include <algorithm>
#include <future>

#include "base/parallel.h"
#include "cli/command.h"
#include "cli/list_printer.h"
#include "cli/predictor.h"
#include "cli/query_flags.h"
#include "cli/text_file.h"

namespace linkcast::cli {
namespace {

// A batch of lists is the most that is held in memory, and fits the daemon's default limits.
constexpr size_t kBatchLists = 2000;
constexpr size_t kBatchLinks = 100'000;
constexpr size_t kBatchRequestBytes = 4 << 20;

constexpr char kTopExamples[] = R"(Examples:
  linkcast top alice bob --server 127.0.0.1:50051
  linkcast top alice --graph follows.csv -k 5 --index auto --exclude mallory
  linkcast top --all --graph linkcast-data --csv > recommendations.csv
  linkcast top --global -k 100 --graph follows.csv --json
)";

// No less than the bytes that a request takes in a message, its node aside.
size_t MessageBytes(const ListRequest& request) {
  constexpr size_t kFramingBytesPerId = 3;
  constexpr size_t kOtherFieldsBytes = 32;
  size_t bytes = kOtherFieldsBytes + request.index.size();
  const auto add = [&](const std::vector<std::string>& ids) {
    for (const std::string& id : ids) bytes += kFramingBytesPerId + id.size();
  };
  add(request.filter.exclude);
  if (request.filter.candidates) add(*request.filter.candidates);
  return bytes;
}

class TopCommand : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Add("NODE", &nodes_, "The nodes to list links for");
    flags.Group("Instead of NODE");
    flags.Add("--nodes", &nodes_file_, "The nodes in a file, one a line; - for standard input")
        .Value("FILE");
    flags.Add("--all", &all_, "Every node");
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
    if (!nodes_file_.empty()) {
      ASSIGN_OR_RETURN(nodes_, ReadNodeList(nodes_file_));
      if (nodes_.empty()) Note("the --nodes list is empty");
    }
    RETURN_IF_ERROR(CheckNodeNames(nodes_));
    ASSIGN_OR_RETURN(Predictor predictor,
                     Predictor::Open(where_, {.indices = {&request_.index, 1},
                                              .k = global_ ? kDefaultK : request_.k,
                                              .threads = threads_,
                                              .work_budget = work_budget_,
                                              .whole_graph = all_ || global_}));
    using enum ListPrinter::Style;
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
                       WithCommas(printer.unknown()), WithCommas(nodes_.size())));
    }
    return absl::OkStatus();
  }

 private:
  absl::Status CheckUsage(const Flags& flags) const {
    const int choices = !nodes_.empty() + !nodes_file_.empty() + all_ + global_;
    if (choices != 1) {
      return UsageError("give {} of NODE..., --nodes FILE, --all and --global",
                        choices == 0 ? "one" : "only one");
    }
    if (json_ && csv_) return UsageError("give --json or --csv, not both");
    if (work_budget_ && (exact_ || global_)) {
      return UsageError("{} has no work budget; leave out --work-budget",
                        exact_ ? "--exact" : "--global");
    }
    if (nodes_file_ == "-" && where_.graph == "-") {
      return UsageError("--nodes and --graph cannot both read standard input");
    }
    return where_.Check(flags);
  }

  size_t BatchSize() const {
    const size_t size = std::min(
        {kBatchLists, kBatchLinks / request_.k, kBatchRequestBytes / MessageBytes(request_)});
    return std::max<size_t>(size, where_.remote() && !all_ ? 1 : ResolveThreads(threads_));
  }

  // Prints each batch while the next is computed.
  absl::Status ListNodes(Predictor& predictor, ListPrinter& printer) const {
    const std::vector<NodeId> ids =
        all_ ? NodesInNameOrder(predictor.graph()) : std::vector<NodeId>();
    const size_t count = all_ ? ids.size() : nodes_.size();
    ProgressLine progress("Scoring", "nodes", count);
    std::future<absl::Status> printing;
    for (size_t done = 0, batch_size = BatchSize(); done < count;) {
      ListRequests batch(std::min(batch_size, count - done), request_);
      for (size_t i = 0; i < batch.size(); ++i) {
        batch[i].node = all_ ? predictor.graph().Name(ids[done + i]) : nodes_[done + i];
      }
      absl::StatusOr<NamedLists> answer = predictor.BatchTopK(batch);
      if (IsUsageError(answer.status()) && batch.size() > 1) {
        batch_size = batch.size() / 2;  // The daemon may have lower limits.
        continue;
      }
      RETURN_IF_ERROR(answer.status());
      if (printing.valid()) RETURN_IF_ERROR(printing.get());
      printing =
          std::async(std::launch::async, [&printer, lists = std::move(answer->lists)]() mutable {
            for (const NamedList& list : std::exchange(lists, {})) printer.AddList(list);
            return printer.Emit();
          });
      done += batch.size();
      progress.Set(done, count);
    }
    return printing.valid() ? printing.get() : absl::OkStatus();
  }

  absl::Status ListGlobal(Predictor& predictor, ListPrinter& printer) const {
    uint64_t rank = 0;
    return predictor.GlobalTopK(request_, [&](const NamedList& link) {
      printer.AddGlobalLink(link, ++rank);
      return rank % kBatchLinks == 0 ? printer.Emit() : absl::OkStatus();
    });
  }

  std::vector<std::string> nodes_;
  std::string nodes_file_;
  bool all_ = false;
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
