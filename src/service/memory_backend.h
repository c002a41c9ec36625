// The backend that holds the whole graph in this process: the Engine, queries on its versions,
// watched lists, tracked rows, learning, evaluation and publishing.
#pragma once

#include <memory>

#include "eval/monitor.h"
#include "graph/graph_version.h"
#include "service/backend.h"
#include "service/service_options.h"

namespace linkcast {

class MemoryBackend : public Backend {
 public:
  // Both must outlive it.
  static std::unique_ptr<MemoryBackend> Make(const ServiceOptions& options, Monitor& monitor);

  virtual GraphPtr Pin() const = 0;
  virtual const Learner* learner() const = 0;  // Null while learning is off.
};

}  // namespace linkcast
