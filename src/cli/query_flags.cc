#include "cli/query_flags.h"

#include "base/text.h"
#include "cli/command.h"
#include "event/input_limits.h"
#include "linkcast/v1/linkcast.pb.h"
#include "score/index.h"

namespace linkcast::cli {

void QueryFlags::Declare(Flags& flags) {
  flags.Group("Query");
  flags.Add("-k", &k, "How many links to list").Range(1);
  flags
      .Add("--index", &index,
           "cn, ra, aa, cra or cra-full, each also after cf- or scf-; blend; or auto, which is "
           "tuned to the graph")
      .Value("NAME")
      .Default("scf-ra, or the daemon's default");
  flags.Add("--exclude", &exclude, "Never list these nodes").Value("A,B").Commas();
  flags.Add("--candidates", &candidates, "Rank only these nodes").Value("A,B").Commas();
  flags.Add("--min-score", &min_score, "Leave out links that score less").Range(0).Default("");
  flags.Add("--max-degree", &max_degree, "Leave out nodes with more neighbours").Range(1);
  flags.Add("--no-reasons", &no_reasons, "Skip the mutual neighbours and paths, which is faster");
}

absl::StatusOr<v1::TopKRequest> QueryFlags::Request() const {
  RETURN_IF_ERROR(CheckIndexName(index));
  v1::TopKRequest request;
  request.set_k(k);
  request.set_index(index);
  request.set_min_score(min_score);
  if (max_degree) request.set_max_degree(*max_degree);
  request.set_reasons(!no_reasons);

  // An empty list in a script's variable arrives as one empty name.
  const auto copy = [](std::vector<std::string> names, auto* field) {
    std::erase(names, "");
    field->Add(names.begin(), names.end());
    return CheckNodeNames(names);
  };
  RETURN_IF_ERROR(copy(exclude, request.mutable_exclude()));
  if (!candidates.empty()) {
    RETURN_IF_ERROR(copy(candidates, request.mutable_candidates()->mutable_nodes()));
  }
  return request;
}

absl::Status CheckIndexName(const std::string& name) {
  if (name.empty() || name == kAutoIndexName) return absl::OkStatus();
  const absl::Status status = Index::Parse(name).status();
  return status.ok() ? status : UsageError("--index: {}", Message(status));
}

absl::Status CheckNodeNames(std::span<const std::string> names) {
  for (const std::string& name : names) {
    if (name.empty() || name.size() > kMaxIdBytes || !IsUtf8(name)) {
      return UsageError("{} is no node id: an id is 1 to {} bytes of UTF-8", Quoted(name),
                        kMaxIdBytes);
    }
  }
  return absl::OkStatus();
}

}  // namespace linkcast::cli
