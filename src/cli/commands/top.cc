#include <algorithm>
#include <future>

#include "base/parallel.h"
#include "cli/command.h"
#include "cli/list_printer.h"
#include "cli/predictor.h"
#include "cli/query_flags.h"
#include "cli/text_file.h"
#include "score/explain.h"
#include "score/global_top.h"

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

template <typename Names>
std::vector<NodeId> KnownNodes(const GraphVersion& graph, const Names& names) {
  std::vector<NodeId> nodes;
  for (const std::string& name : names) {
    if (const std::optional<NodeId> node = graph.Find(name)) nodes.push_back(*node);
  }
  return nodes;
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
    request_.set_exact(exact_);
    if (!nodes_file_.empty()) {
      ASSIGN_OR_RETURN(nodes_, ReadNodeList(nodes_file_));
      if (nodes_.empty()) Note("the --nodes list is empty");
    }
    RETURN_IF_ERROR(CheckNodeNames(nodes_));
    ASSIGN_OR_RETURN(Predictor predictor,
                     Predictor::Open(where_, {.indices = {&query_.index, 1},
                                              .k = global_ ? 10 : query_.k,
                                              .threads = threads_,
                                              .work_budget = work_budget_,
                                              .whole_graph = all_ || global_}));
    using Style = ListPrinter::Style;
    ListPrinter printer(json_  ? Style::kJson
                        : csv_ ? Style::kCsv
                               : Style::kTable,
                        request_.reasons());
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
        {kBatchLists, kBatchLinks / query_.k, kBatchRequestBytes / (request_.ByteSizeLong() + 1)});
    return std::max<size_t>(size, where_.remote() && !all_ ? 1 : ResolveThreads(threads_));
  }

  // Prints each batch while the next is computed.
  absl::Status ListNodes(Predictor& predictor, ListPrinter& printer) const {
    const std::vector<NodeId> ids =
        all_ ? NodesInNameOrder(predictor.graph()) : std::vector<NodeId>();
    const size_t count = all_ ? ids.size() : nodes_.size();
    Progress progress("Scoring", "nodes", count);
    std::future<absl::Status> printing;
    for (size_t done = 0, batch_size = BatchSize(); done < count;) {
      v1::BatchTopKRequest batch;
      for (size_t i = done; i < std::min(done + batch_size, count); ++i) {
        v1::TopKRequest& request = *batch.add_requests() = request_;
        request.set_node(all_ ? std::string(predictor.graph().Name(ids[i])) : nodes_[i]);
      }
      auto lists = std::make_unique<v1::BatchTopKResponse>();
      const absl::Status status = predictor.BatchTopK(batch, *lists);
      if (IsUsageError(status) && batch.requests_size() > 1) {
        batch_size = batch.requests_size() / 2;  // The daemon may have lower limits.
        continue;
      }
      RETURN_IF_ERROR(status);
      if (printing.valid()) RETURN_IF_ERROR(printing.get());
      printing = std::async(std::launch::async, [&printer, lists = std::move(lists)]() mutable {
        for (const v1::TopKResponse& list : lists->responses()) printer.AddList(list);
        lists.reset();
        return printer.Emit();
      });
      done += batch.requests_size();
      progress.Set(done, count);
    }
    return printing.valid() ? printing.get() : absl::OkStatus();
  }

  absl::StatusOr<std::vector<GlobalLink>> RankGlobal(const GraphVersion& graph,
                                                     const Index& index) const {
    const std::vector<NodeId> exclude = KnownNodes(graph, request_.exclude());
    const std::vector<NodeId> candidates = KnownNodes(graph, request_.candidates().nodes());
    TopKQuery query{.k = query_.k, .filter = {.exclude = exclude, .min_score = query_.min_score}};
    if (request_.has_candidates()) query.filter.candidates = candidates;
    if (query_.max_degree) query.filter.max_degree = *query_.max_degree;
    Progress progress("Scoring", "nodes");
    return GlobalTop(graph, index, query,
                     {threads_, [&](size_t done, size_t total) { progress.Set(done, total); }});
  }

  absl::Status ListGlobal(const Predictor& predictor, ListPrinter& printer) const {
    const GraphVersion& graph = predictor.graph();
    ASSIGN_OR_RETURN(const Index index, predictor.Resolve(query_.index));
    ASSIGN_OR_RETURN(const std::vector<GlobalLink> links, RankGlobal(graph, index));
    Scorer scorer;
    v1::TopKResponse list;
    list.set_index(index.Name());
    list.set_version(predictor.version());
    list.set_exact(true);
    uint64_t rank = 0;
    for (const auto& [source, target, score] : links) {
      list.set_node(std::string(graph.Name(source)));
      list.clear_links();
      v1::Link& link = *list.add_links();
      link.set_node(std::string(graph.Name(target)));
      link.set_score(score);
      if (request_.reasons()) {
        const Reason reason = Explain(scorer, graph, source, {{Link{target, score}}})[0];
        link.set_mutual_count(reason.mutual_count);
        for (const NodeId node : reason.mutual) link.add_mutual(std::string(graph.Name(node)));
        for (const NodeId node : reason.path) link.add_path(std::string(graph.Name(node)));
      }
      printer.AddGlobalLink(list, ++rank);
      if (rank % kBatchLinks == 0) RETURN_IF_ERROR(printer.Emit());
    }
    return absl::OkStatus();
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
  v1::TopKRequest request_;  // What every node is asked.
};

}  // namespace

std::unique_ptr<Command> MakeTopCommand() { return std::make_unique<TopCommand>(); }

}  // namespace linkcast::cli
