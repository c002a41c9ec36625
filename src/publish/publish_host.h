// What a daemon lends to its publishers. All of it must outlive them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>

#include "graph/change_feed.h"

namespace linkcast {

class Learner;
class Queries;
class ShardQueries;
class ShardRecommender;

// A daemon that holds the graph.
struct PublishHost {
  ChangeFeed& feed;
  const Queries& queries;
  const Learner* learner = nullptr;
  std::function<GraphPtr()> pin;
  // Whether the graph is whole. A part of it must not be published: lists would be deleted.
  std::function<bool()> is_whole;
  // What the scratch space for making lists may take.
  std::function<size_t()> scratch_limit;
  // Called often during long work, to let queries have the CPU.
  std::function<void()> give_way;
};

// A daemon whose graph lies in a store.
struct StorePublishHost {
  ShardQueries& queries;
  const ShardRecommender& recommender;
  std::function<uint64_t()> version;  // Of the graph. It must not wait for the store.
  // As above. Each time that `is_whole` turns false, the daemon leaves its group.
  std::function<bool()> is_whole;
  std::function<void()> give_way;
};

}  // namespace linkcast
