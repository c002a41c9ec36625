// A dataset as a past and a stream. The stream adds the last tenth of the edges, and one event in
// ten removes an older edge. An edge that is met again is taken back, so the stream never ends.
#pragma once

#include <set>
#include <span>
#include <vector>

#include "base/random.h"
#include "bench/harness.h"

namespace linkcast::bench {

class EventStream {
 public:
  explicit EventStream(const Dataset& dataset)
      : edges_(dataset.Shuffled()), past_size_(edges_.size() / 10 * 9) {}

  std::span<const Edge> past() const { return std::span(edges_).first(past_size_); }

  std::vector<EdgeChange> Next(size_t count) {
    std::vector<EdgeChange> changes(count);
    for (EdgeChange& change : changes) {
      const bool older = random_.Below(10) == 0;
      const size_t i =
          older ? random_.Below(past_size_) : past_size_ + next_++ % (edges_.size() - past_size_);
      const bool met_before = flipped_.erase(i) > 0;
      if (!met_before) flipped_.insert(i);
      change = {edges_[i].u, edges_[i].v, older == met_before ? 1 : -1};
    }
    return changes;
  }

 private:
  std::vector<Edge> edges_;
  size_t past_size_;
  size_t next_ = 0;
  std::set<size_t> flipped_;
  Random random_{3};
};

}  // namespace linkcast::bench
