// What `top` and `recommend` share: the nodes to list for, and asking for their lists in batches.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <future>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "base/status.h"
#include "cli/command.h"
#include "cli/flags.h"
#include "cli/graph_source.h"
#include "cli/output.h"
#include "query/named_filter.h"

namespace linkcast::cli {

// NODE..., --nodes or --all.
struct NodeFlags {
  // Leaves a --help section open for other alternatives to NODE.
  void Declare(Flags& flags);
  int choices_given() const {
    return (names.empty() ? 0 : 1) + (file.empty() ? 0 : 1) + (all ? 1 : 0);
  }
  // Reads the file into `names`, and checks them.
  absl::Status Read(const WhereFlags& where);

  std::vector<std::string> names;
  std::string file;
  bool all = false;
};

// The most lists that are held in memory at once. It fits the daemon's default limits.
size_t BatchSize(uint32_t k, const NamedFilter& filter);

// Asks `request` for each node, and prints each batch while the next is computed. `answer` takes a
// vector of requests and gives something with `lists`, which go to `printer`.
template <typename Request, typename Answer, typename Printer>
absl::Status ListInBatches(std::span<const std::string> nodes, const Request& request,
                           size_t batch_size, Answer answer, Printer& printer) {
  ProgressLine progress("Scoring", "nodes", nodes.size());
  std::future<absl::Status> printing;
  for (size_t done = 0; done < nodes.size();) {
    std::vector<Request> batch(std::min(batch_size, nodes.size() - done), request);
    for (size_t i = 0; i < batch.size(); ++i) batch[i].node = nodes[done + i];
    auto reply = answer(batch);
    if (IsUsageError(reply.status()) && batch.size() > 1) {
      batch_size = batch.size() / 2;  // The daemon may have lower limits.
      continue;
    }
    RETURN_IF_ERROR(reply.status());
    if (printing.valid()) RETURN_IF_ERROR(printing.get());
    printing =
        std::async(std::launch::async, [&printer, lists = std::move(reply->lists)]() mutable {
          for (const auto& list : std::exchange(lists, {})) printer.AddList(list);
          return printer.Emit();
        });
    done += batch.size();
    progress.Set(done, nodes.size());
  }
  return printing.valid() ? printing.get() : absl::OkStatus();
}

}  // namespace linkcast::cli
