// The rules of follows, keyed records and exclusions on plain containers, and random events to try
// them with.
#pragma once

#include <cstddef>
#include <deque>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "base/random.h"
#include "event/edge_mode.h"
#include "event/event_batch.h"
#include "graph/graph.h"

namespace linkcast {

// One line for each thing that a graph says, such as "a follows b" or "a is hidden".
using Facts = std::set<std::string>;

// It also checks that the version's other accessors and counts agree, and adds a fact if not.
Facts FactsOf(const GraphVersion& graph);

// It knows nothing of PartitionScopes, and never forgets idle nodes.
class FollowModel {
 public:
  explicit FollowModel(EdgeMode mode, GraphBounds bounds = {}) : mode_(mode), bounds_(bounds) {}

  void Apply(const Event& event);
  Facts facts() const;
  size_t keyed_count() const;

 private:
  using Pair = std::pair<std::string, std::string>;
  using Recent = std::map<std::string, std::deque<std::string>>;
  struct Row {
    Pair pair;
    std::string key;
  };

  void ApplyToFollows(const Event& event);
  void RemoveNode(const std::string& node);
  std::set<Pair> Follows() const;
  static void ApplyToRows(std::vector<Row>& rows, const Event& event, bool both_ways);

  EdgeMode mode_;
  GraphBounds bounds_;
  std::vector<Row> follows_;
  std::vector<Row> blocks_;
  std::vector<Row> hidden_;
  Recent dismissed_;
  Recent unfollowed_;
};

struct EventMix {
  // Names are drawn from `nodes` numbers that start at `first_node`. Every third name is long.
  size_t first_node = 0;
  size_t nodes = 7;
  double keyed_share = 0.5;  // Keys come in every shape, and some are nearly of another.
};

std::string NodeName(size_t number);
void AddRandomEvent(Random& random, const EventMix& mix, EventBatch& batch);

}  // namespace linkcast
