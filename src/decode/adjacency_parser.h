// Events from the lines of an adjacency list: a node, then its neighbours. They may stand in
// columns ("ann bob cy"), after a colon ("ann: bob, cy") or in one cell (ann,"[bob, cy]").
#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/status.h"
#include "decode/event_writer.h"
#include "decode/text_fields.h"

namespace linkcast {

struct AdjacencyColumns {
  bool HoldsNeighbors(size_t column) const {
    return lists.empty() ? column > node : std::ranges::binary_search(lists, column);
  }

  size_t node = 0;
  std::vector<size_t> lists;  // Those of the neighbours, in order. Empty: all after the node's.
};

struct AdjacencyLayout {
  char delimiter = kDelimiterOfEachLine;
  AdjacencyColumns columns;
  // What separates the neighbours within a cell.
  std::string separators = ",;|";
  // The nodes are integers, so "7.0" is 7 and "NA" is none. pandas makes floats of padded rows.
  bool integer_ids = false;
};

// Whether a mark follows the node, as in "ann: bob" and "ann -> bob", so that it has no columns.
bool HasListMark(std::string_view line);

class AdjacencyParser {
 public:
  AdjacencyParser(AdjacencyLayout layout, const InputOptions& options, WarningList& warnings)
      : layout_(std::move(layout)),
        comments_(options.comments.value_or(true)),
        warnings_(warnings),
        writer_(options) {}

  // Appends an event for each neighbour, or none if the line is bad.
  absl::Status Parse(std::string_view line, EventBatch& batch);

 private:
  void AddNeighbors(std::string_view cell, std::string_view separators);
  std::string_view AsId(std::string_view text, std::string& scratch);

  const AdjacencyLayout layout_;
  const bool comments_;
  WarningList& warnings_;
  EventWriter writer_;
  FieldSplitter splitter_;
  std::vector<std::string_view> neighbors_;
  std::string node_digits_;
  std::string neighbor_digits_;
};

}  // namespace linkcast
