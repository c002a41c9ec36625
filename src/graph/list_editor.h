// Changes neighbour lists without disturbing the versions that share their memory.
//
// A version knows each run's size, so an addition goes in place after the end. A removal or a
// change of direction copies the run, and any change to a hub copies its directory, each at most
// once between two versions. A run keeps its ids in the order in which they came.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "graph/block_pool.h"
#include "graph/neighbor_list.h"

namespace linkcast {

class ListEditor {
 public:
  // Each fills a 2 KiB block. A longer list becomes a hub.
  static constexpr uint32_t kMaxPlainRun = 510;
  static constexpr uint32_t kMaxDirectedRun = 480;

  // Unless the lists are `directed`, every Direction given is passed over.
  ListEditor(BlockPool& pool, bool directed) : pool_(pool), directed_(directed) {}

  bool directed() const { return directed_; }

  // `node` must not be in the list.
  void Add(NeighborList& list, NodeId node, Direction direction) {
    if (list.size < list.shape && !list.is_hub()) [[likely]] {
      if (directed_) list.SetDirectionAt(list.size, direction);
      static_cast<NodeId*>(list.data)[list.size++] = node;
    } else {
      AddSlowly(list, node, direction);
    }
  }
  // `node` must be in the list.
  void SetDirection(NeighborList& list, NodeId node, Direction direction);
  // Says whether `node` was in the list.
  bool Remove(NeighborList& list, NodeId node);
  void Clear(NeighborList& list);
  // Takes linear time for ids in the order that a list gave them.
  void Assign(NeighborList& list, std::span<const NodeId> ids,
              std::span<const Direction> directions);
  // Moves a run to a new block that has at least `room`.
  void Reallocate(NeighborList& run, size_t room);

 private:
  uint32_t max_run() const { return directed_ ? kMaxDirectedRun : kMaxPlainRun; }
  size_t RunBytes(size_t capacity) const;
  Direction DirectionAt(const NeighborList& run, size_t position) const {
    return directed_ ? run.DirectionAt(position) : Direction::kBoth;
  }

  void AddSlowly(NeighborList& list, NodeId node, Direction direction);
  void Erase(NeighborList& run, size_t position);
  NeighborList EmptyRun(size_t room);
  NeighborList NewRun(std::span<const NodeId> ids, std::span<const Direction> directions);

  // Makes the directory private and `count` runs long. Runs past the old count are undefined.
  void ResizeDirectory(NeighborList& hub, uint32_t count);
  void Split(NeighborList& hub, size_t index);
  void MergeIfSmall(NeighborList& hub, size_t index);

  BlockPool& pool_;
  const bool directed_;
};

}  // namespace linkcast
