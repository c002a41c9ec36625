// Reads the events of a file or of standard input, whatever its compression, encoding and layout
// (docs/inputs.md), in constant memory.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "base/status.h"
#include "decode/input_options.h"
#include "event/event.h"
#include "event/event_batch.h"
#include "graph/graph.h"

namespace linkcast {

// Any may be empty.
struct ReadObserver {
  // A line for standard error, safe to print: what was inferred, or a bad line with its number.
  std::function<void(std::string_view line)> note;
  // A doubt about how the file was read, with the flag that settles it. A clean file has none.
  std::function<void(std::string_view line)> warn;
  // After each batch: the bytes read, and the file's size or 0 for a pipe.
  std::function<void(uint64_t done, uint64_t total)> progress;

  // Calls `warn`, or else `note` with "warning: " in front.
  void Warn(std::string_view line) const;
};

// Takes a batch, and may move from it. An error stops the reading and is passed on.
using BatchSink = std::function<absl::Status(EventBatch& batch)>;

// Hands every good event of `path` ("-" is standard input) to `sink`, in order. A batch holds at
// most 8,192 events and about 1 MiB of text; from a pipe it holds what has arrived.
//
// Bad lines are noted and counted in the batches. Unless `options.skip_bad_lines` is set they fail
// the call, but only at the end, so that one run reports them all.
absl::Status ReadEvents(const std::string& path, const InputOptions& options, const BatchSink& sink,
                        const ReadObserver& observer = {});

// ReadEvents() for a caller that orders the links by time. It warns if they lack times.
absl::Status ReadTimedEvents(const std::string& path, const InputOptions& options,
                             const BatchSink& sink, const ReadObserver& observer = {});

// What messages call the file.
std::string InputName(const std::string& path);

struct LoadedGraph {
  GraphPtr graph;
  EventCounts counts;
};

// The graph that the file's events leave behind under `options.edges`.
absl::StatusOr<LoadedGraph> LoadGraph(const std::string& path, const InputOptions& options,
                                      const ReadObserver& observer = {});

}  // namespace linkcast
