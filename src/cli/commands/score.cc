#include "base/text.h"
#include "cli/command.h"
#include "cli/list_printer.h"
#include "cli/output.h"
#include "cli/predictor.h"
#include "cli/query_flags.h"
#include "query/answer_json.h"

namespace linkcast::cli {
namespace {

constexpr char kScoreExamples[] = R"(Examples:
  linkcast score alice bob --server 127.0.0.1:50051
  linkcast score alice bob --graph follows.csv --index cn,ra,scf-ra --json
)";

std::string AsTable(const NamedScores& response) {
  Table table({{"SOURCE"}, {"TARGET"}, {"INDEX"}, {"SCORE", Table::kRight}, {"LINKED"}});
  for (const NamedScore& scored : response.scores) {
    const char* unlinked = scored.known ? "no" : "no (unknown node)";
    table.AddLine({scored.pair.source, scored.pair.target, scored.index,
                   (scored.exact ? "" : "~") + FormatScore(scored.score),
                   scored.linked ? "yes" : unlinked});
  }
  return table.Render();
}

class ScoreCommand : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Add("U", &source_, "A node").Required();
    flags.Add("V", &target_, "The node that it may link to").Required();
    flags
        .Add("--index", &indices_,
             "One or more indices, named as for 'linkcast top'; paper for its nine")
        .Value("A,B")
        .Commas()
        .Default("scf-ra, or the daemon's default");
    flags.Add("--work-budget", &work_budget_, "Edge visits beyond which a score is an estimate")
        .Range(1000)
        .Default("none");
    flags.Add("--json", &json_, "A line of JSON for each index");
    where_.Declare(flags);
    flags.Footer(kScoreExamples);
  }

  absl::Status Run(const Flags& flags) override {
    RETURN_IF_ERROR(where_.Check(flags));
    RETURN_IF_ERROR(CheckNodeNames(std::vector{source_, target_}));
    if (source_ == target_) {
      return UsageError("U and V are both {}; give two different nodes", Quoted(source_));
    }
    ScoreRequest request{.pairs = {{source_, target_}}, .exact = !work_budget_};
    for (const std::string& index : indices_) {
      if (index.empty()) return UsageError("--index: a name is empty");
      if (index == "paper") {
        for (const Index& member : PaperIndices()) request.indices.push_back(member.Name());
        continue;
      }
      RETURN_IF_ERROR(CheckIndexName(index));
      request.indices.push_back(index);
    }
    ASSIGN_OR_RETURN(Predictor predictor,
                     Predictor::Open(where_, {.indices = indices_, .work_budget = work_budget_}));
    ASSIGN_OR_RETURN(const NamedScores response, predictor.Score(request));
    return Print(json_ ? ScoresAsJson(response) : AsTable(response));
  }

 private:
  std::string source_;
  std::string target_;
  std::vector<std::string> indices_;
  std::optional<uint64_t> work_budget_;
  bool json_ = false;
  WhereFlags where_;
};

}  // namespace

std::unique_ptr<Command> MakeScoreCommand() { return std::make_unique<ScoreCommand>(); }

}  // namespace linkcast::cli
