// One new link as a lesson: the user's candidates just before it, and the one that they chose.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "base/random.h"
#include "graph/graph_version.h"
#include "rank/activity.h"
#include "rank/model.h"
#include "rank/walks.h"

namespace linkcast {

class Lesson {
 public:
  // Starts a new lesson. Neither argument may know of `link` yet, and both must stay as they are
  // until the lesson has been used. Its target must be known to `graph`.
  void Prepare(const GraphVersion& graph, const Activity& activity, Edge link);

  // The share of a few random strangers that `model` scores below the link's target. Its mean over
  // links is an AUC, and a link to a random node has 0.5. Nothing if no stranger was found.
  std::optional<double> Outcome(const Model& model, Random& random);

  // A link that was no candidate teaches nothing. Adding it to them would reward a node for looking
  // like one that the model is never asked about.
  void Teach(Trainer& trainer);

  size_t MemoryBytes() const { return walks_.MemoryBytes(); }

 private:
  std::span<const FeatureRow> ExtractRows();  // Of `nodes_`.

  NodeId target_ = kNoNode;
  Walks walks_;
  std::vector<NodeId> nodes_;
  std::vector<FeatureRow> rows_;
};

}  // namespace linkcast
