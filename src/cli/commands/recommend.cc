#include <algorithm>
#include <functional>

#include "base/parallel.h"
#include "cli/command.h"
#include "cli/list_printer.h"
#include "cli/node_batches.h"
#include "cli/query_flags.h"
#include "cli/recommend_source.h"

namespace linkcast::cli {
namespace {

constexpr char kRecommendExamples[] =
    R"(On a file with times, the model is first trained on the file's own stream.

Examples:
  linkcast recommend alice bob --server 127.0.0.1:50051
  linkcast recommend alice --graph follows.csv --edges either -k 5 --exclude mallory
  linkcast recommend --all --graph linkcast-data --csv > recommendations.csv
)";

class RecommendCommand : public Command {
 public:
  void Declare(Flags& flags) override {
    nodes_.Declare(flags);
    flags.Group("Query");
    flags.Add("-k", &request_.k, "How many links to list").Range(1);
    filter_.Declare(flags);
    flags.Add("--threads", &threads_, "Threads for scoring").Range(1, 4096).Default("all cores");
    flags.Group("Output");
    flags.Add("--json", &json_, "A line of JSON for each node");
    flags.Add("--csv", &csv_, "A row for each link, safe to open in a spreadsheet");
    where_.Declare(flags);
    flags.Footer(kRecommendExamples);
  }

  absl::Status Run(const Flags& flags) override {
    if (const int choices = nodes_.choices_given(); choices != 1) {
      return UsageError("give {} of NODE..., --nodes FILE and --all",
                        choices == 0 ? "one" : "only one");
    }
    if (json_ && csv_) return UsageError("give --json or --csv, not both");
    RETURN_IF_ERROR(where_.Check(flags));
    RETURN_IF_ERROR(filter_.ApplyTo(request_.filter));
    RETURN_IF_ERROR(nodes_.Read(where_));
    ASSIGN_OR_RETURN(RecommendSource source, RecommendSource::Open(where_, threads_));
    if (nodes_.all) {
      ASSIGN_OR_RETURN(nodes_.names, source.Users());
    }

    RecommendationPrinter printer(json_  ? ListStyle::kJson
                                  : csv_ ? ListStyle::kCsv
                                         : ListStyle::kTable);
    const size_t least = where_.remote() ? 1 : ResolveThreads(threads_);
    RETURN_IF_ERROR(ListInBatches(
        nodes_.names, request_, std::max(BatchSize(request_.k, request_.filter), least),
        std::bind_front(&RecommendSource::BatchRecommend, &source), printer));
    RETURN_IF_ERROR(printer.Emit());
    RETURN_IF_ERROR(Flush());
    if (printer.unknown() > 0 && !json_) {
      Note(fmt::format("unknown nodes, which get a new user's list: {} of the {} asked for",
                       WithCommas(printer.unknown()), WithCommas(nodes_.names.size())));
    }
    return absl::OkStatus();
  }

 private:
  NodeFlags nodes_;
  NodeFilterFlags filter_;
  int threads_ = 0;
  bool json_ = false;
  bool csv_ = false;
  WhereFlags where_;
  RecommendRequest request_;  // What every node is asked.
};

}  // namespace

std::unique_ptr<Command> MakeRecommendCommand() { return std::make_unique<RecommendCommand>(); }

}  // namespace linkcast::cli
