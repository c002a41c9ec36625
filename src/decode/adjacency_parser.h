// Events from the lines of an adjacency list: a node, then its neighbours. They may stand in
// columns ("ann bob cy"), after a colon ("ann: bob, cy") or in one cell (ann,"[bob, cy]").
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/status.h"
#include "decode/event_writer.h"
#include "decode/text_fields.h"

namespace linkcast {

struct AdjacencyLayout {
  char delimiter = kDelimiterOfEachLine;
  size_t node = 0;
  // The one column that holds the neighbours. Unset: all those after the node's.
  std::optional<size_t> list;
  // What separates the neighbours within a cell.
  std::string separators = ",;|";
};

class AdjacencyParser {
 public:
  AdjacencyParser(AdjacencyLayout layout, const InputOptions& options)
      : layout_(std::move(layout)), comments_(options.comments.value_or(true)), writer_(options) {}

  // Appends an event for each neighbour, or none if the line is bad.
  absl::Status Parse(std::string_view line, EventBatch& batch);

 private:
  void AddNeighbors(std::string_view cell, std::string_view separators);

  const AdjacencyLayout layout_;
  const bool comments_;
  EventWriter writer_;
  FieldSplitter splitter_;
  std::vector<std::string_view> neighbors_;
};

}  // namespace linkcast
