// Tells a dump of a table, sorted by id, from a stream of follows as they happened. A model would
// learn the order of the ids from a dump, and its lists would look perfect and be useless.
//
// A dump is a run of follows whose sources, or whose targets, only rise or only fall, as numbers or
// as text. A topic with several partitions shuffles a dump locally, so every 64th and every 2,048th
// follow are watched in the same way.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "graph/change.h"
#include "graph/graph_version.h"

namespace linkcast {

class DumpDetector {
 public:
  DumpDetector();

  // Marks as history the follows that belong to a dump, and returns their number. A run goes on
  // from one call to the next. `names` is a version from after the changes.
  size_t Mark(std::span<Change> changes, const GraphVersion& names);
  // `name_of` gives no text for a node that has gone.
  size_t Mark(std::span<Change> changes, const std::function<std::string_view(NodeId)>& name_of);

 private:
  // One end of every `stride`-th follow, in one order.
  struct Watch {
    uint32_t stride;
    NodeId Change::* end;
    bool as_numbers;

    std::string last;
    int direction = 0;
    uint32_t steps = 0;  // From one id to another, in the present run.
    size_t start = 0;    // Of the part of the run that is in this call and not marked yet.

    // Whether the run goes on.
    bool Extend(std::string_view name);
    bool is_dump() const;
  };

  std::array<Watch, 12> watches_;
  uint64_t follows_ = 0;
};

}  // namespace linkcast
