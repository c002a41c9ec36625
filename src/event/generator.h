// A seeded stream of events that grows a social graph: nodes keep arriving into
// communities, their popularity is heavy-tailed, and most new edges close a triangle.
//
// It holds about 110 bytes a node and 12 an edge. No event is a repeat or a self-loop.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "base/status.h"

namespace linkcast {

struct GeneratorOptions {
  // Numbered from 0 in order of arrival. All of them get an edge if there are that many edges.
  uint32_t nodes = 0;
  uint64_t edges = 0;  // The number of additions.
  uint64_t seed = 1;
  // The share of the edges that are removed again, at a steady rate.
  double removals = 0;
  // After this share of the additions, new edges join strangers and close triangles only by chance.
  std::optional<double> drift_at;
};

struct GeneratedEvent {
  uint32_t u;
  uint32_t v;
  bool remove;
  int64_t time_ms;  // Whole seconds, one more with each event.
};

class Generator {
 public:
  static absl::StatusOr<Generator> Create(const GeneratorOptions& options);
  Generator(Generator&&) noexcept;
  Generator& operator=(Generator&&) noexcept;
  ~Generator();

  // Nothing once the stream has ended.
  std::optional<GeneratedEvent> Next();

 private:
  class Growth;
  explicit Generator(const GeneratorOptions& options);

  std::unique_ptr<Growth> growth_;
};

}  // namespace linkcast
