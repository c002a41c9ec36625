// The nodes at and next to the ends of the edges that changed between two versions. Worked out on
// first use, since lists without reasons have no need of it. Between two calls of Reset(), any
// threads may ask.
#pragma once

#include <cstdint>
#include <mutex>
#include <optional>
#include <vector>

#include "graph/graph_version.h"
#include "query/names.h"

namespace linkcast {

class ChangedArea {
 public:
  void Reset(const GraphVersion& graph, uint64_t since) {
    for (const NodeId node : marked_) marks_[node] = kFar;
    marked_.clear();
    graph_ = &graph;
    since_ = since;
    built_.emplace();
  }

  // `listing` is of `version`.
  //
  // Mutual neighbours and their degrees change only with an edge at the node or at one of its
  // neighbours, or at the link. A path also runs through a neighbour of the link.
  bool MayChangeReasons(const Listing& listing, uint64_t version) {
    if (version < since_ || since_ < graph_->changes().begin()) return true;
    std::call_once(*built_, [this] { Build(); });
    if (marks_[*listing.node] != kFar) return true;
    for (size_t i = 0; i < listing.reasons.size(); ++i) {
      const Mark mark = marks_[listing.ranking.links[i].node];
      if (mark == kEnd || (mark == kNextToEnd && listing.reasons[i].mutual_count == 0)) return true;
    }
    return false;
  }

 private:
  enum Mark : uint8_t { kFar, kNextToEnd, kEnd };

  void Build() {
    marks_.resize(graph_->id_limit(), kFar);
    const ChangeLog::View& changes = graph_->changes();
    for (uint64_t i = since_; i < changes.end(); ++i) {
      Set(changes[i].u, kEnd);
      Set(changes[i].v, kEnd);
    }
    const std::vector<NodeId> ends = marked_;  // A copy, since the loop marks more.
    for (const NodeId end : ends) {
      graph_->ForEachNeighbor(end, [&](NodeId neighbor) { Set(neighbor, kNextToEnd); });
    }
  }

  void Set(NodeId node, Mark mark) {
    if (marks_[node] != kFar) return;
    marks_[node] = mark;
    marked_.push_back(node);
  }

  const GraphVersion* graph_ = nullptr;
  uint64_t since_ = 0;
  std::optional<std::once_flag> built_;
  std::vector<Mark> marks_;
  std::vector<NodeId> marked_;
};

}  // namespace linkcast
