#include "cli/node_batches.h"

#include "cli/query_flags.h"
#include "cli/text_file.h"

namespace linkcast::cli {

void NodeFlags::Declare(Flags& flags) {
  flags.Add("NODE", &names, "The nodes to list links for");
  flags.Group("Instead of NODE");
  flags.Add("--nodes", &file, "The nodes in a file, one a line; - for standard input")
      .Value("FILE");
  flags.Add("--all", &all, "Every node");
}

absl::Status NodeFlags::Read(const WhereFlags& where) {
  if (file == "-" && where.graph == "-") {
    return UsageError("--nodes and --graph cannot both read standard input");
  }
  if (!file.empty()) {
    ASSIGN_OR_RETURN(names, ReadNodeList(file));
    if (names.empty()) Note("the --nodes list is empty");
  }
  return CheckNodeNames(names);
}

size_t BatchSize(uint32_t k, const NamedFilter& filter) {
  constexpr size_t kBatchLists = 2000;
  constexpr size_t kBatchLinks = 100'000;
  constexpr size_t kBatchRequestBytes = 4 << 20;
  // No less than the bytes that a request takes in a message, its node aside.
  constexpr size_t kFramingBytesPerId = 3;
  size_t request_bytes = 128;
  const auto add = [&](const std::vector<std::string>& ids) {
    for (const std::string& id : ids) request_bytes += kFramingBytesPerId + id.size();
  };
  add(filter.exclude);
  if (filter.candidates) add(*filter.candidates);
  return std::max<size_t>(
      std::min({kBatchLists, kBatchLinks / k, kBatchRequestBytes / request_bytes}), 1);
}

}  // namespace linkcast::cli
