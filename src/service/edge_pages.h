// Every edge of a graph, or every follow, by name, a message's worth at a time.
#pragma once

#include <cstddef>

#include "base/status.h"
#include "service/replies.h"

namespace linkcast {

class EdgePages {
 public:
  virtual ~EdgePages() = default;

  // An empty graph has one page, with no edges.
  virtual absl::StatusOr<EdgePage> Next() = 0;
  // Whether the last page was the final one.
  virtual bool done() const = 0;

 protected:
  static constexpr size_t kPageBytes = 256 << 10;

  static size_t SizeOf(const NamedPair& edge) {
    constexpr size_t kFramingBytes = 6;
    return edge.source.size() + edge.target.size() + kFramingBytes;
  }
};

}  // namespace linkcast
