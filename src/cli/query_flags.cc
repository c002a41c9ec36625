#include "cli/query_flags.h"

#include "base/text.h"
#include "cli/command.h"
#include "event/input_limits.h"
#include "score/index.h"

namespace linkcast::cli {

void NodeFilterFlags::Declare(Flags& flags) {
  flags.Add("--exclude", &exclude_, "Never list these nodes").Value("A,B").Commas();
  flags.Add("--candidates", &candidates_, "Rank only these nodes").Value("A,B").Commas();
}

absl::Status NodeFilterFlags::ApplyTo(NamedFilter& filter) const {
  // An empty list in a script's variable arrives as one empty name.
  const auto clean = [](std::vector<std::string>& names) {
    std::erase(names, "");
    return CheckNodeNames(names);
  };
  RETURN_IF_ERROR(clean(filter.exclude = exclude_));
  return candidates_.empty() ? absl::OkStatus() : clean(filter.candidates.emplace(candidates_));
}

void QueryFlags::Declare(Flags& flags) {
  NamedFilter& filter = request_.filter;
  flags.Group("Query");
  flags.Add("-k", &request_.k, "How many links to list").Range(1);
  flags
      .Add("--index", &request_.index,
           "cn, ra, aa, cra or cra-full, each also after cf- or scf-; blend; katz or lo; spm, "
           "on a file; or auto, which is tuned to the graph")
      .Value("NAME")
      .Default("scf-ra, or the daemon's default");
  node_filter_.Declare(flags);
  flags.Add("--min-score", &filter.min_score, "Leave out links that score less")
      .Range(0)
      .Default("");
  flags.Add("--max-degree", &filter.max_degree, "Leave out nodes with more neighbours").Range(1);
  flags.Add("--no-reasons", &no_reasons_, "Skip the mutual neighbours and paths, which is faster");
}

absl::StatusOr<ListRequest> QueryFlags::Request() const {
  RETURN_IF_ERROR(CheckIndexName(request_.index));
  ListRequest request = request_;
  request.reasons = !no_reasons_;
  RETURN_IF_ERROR(node_filter_.ApplyTo(request.filter));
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
