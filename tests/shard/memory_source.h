// A NodeSource that lays a graph in memory out as layout.h says. Its heads can be tiny, so that
// small graphs have long lists.
#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "graph/graph.h"
#include "shard/layout.h"
#include "shard/node_source.h"

namespace linkcast {

class MemorySource final : public NodeSource {
 public:
  explicit MemorySource(EdgeMode mode, size_t in_a_head = layout::kHeadEntries)
      : head_entries(in_a_head), mode_(mode) {
    graph_.SetEdgeMode(mode);
  }

  // Applies the events, adds them to the stream and lays the whole graph out again.
  void Apply(std::span<const Event> events);
  void LayOut();
  const GraphVersion& graph() const { return *version_; }

  EdgeMode edge_mode() const override { return mode_; }
  absl::Status Read(std::span<const FieldRead> reads, const Cancelled& cancelled,
                    const TakeValues& take) override;
  absl::Status Scan(std::span<BucketCursor> cursors, std::string_view kinds,
                    const Cancelled& cancelled, const TakeField& take) override;
  absl::StatusOr<std::vector<std::string>> PopularNodes(size_t first, size_t count,
                                                        const Cancelled& cancelled) override;
  absl::StatusOr<ChangePage> Changes(uint64_t after, const Cancelled& cancelled) override;

  size_t head_entries;
  size_t chunk_entries = 4;
  size_t popular_nodes = layout::kPopularNodes;
  std::function<absl::Status()> before_read;
  std::atomic<size_t> trips = 0;
  std::atomic<size_t> fields_read = 0;

 private:
  using Entries = std::vector<std::pair<NodeId, Direction>>;  // The oldest first.
  void Put(layout::Field field, NodeId node, const Entries& entries, size_t in_head);

  const EdgeMode mode_;
  Graph graph_;
  GraphPtr version_ = graph_.Publish();
  std::vector<std::map<std::string, std::string>> buckets_{layout::kBucketCount};
  std::vector<NamedChange> stream_;
};

}  // namespace linkcast
