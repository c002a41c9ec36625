// Graphs and streams for the tests of evaluation.
#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <utility>
#include <vector>

#include "event/generator.h"
#include "graph/graph.h"

namespace linkcast {

// Node i is named "i" and has the id i.
inline void InternUpTo(Graph& graph, NodeId last) {
  for (NodeId node = 0; node <= last; ++node) graph.Intern(std::to_string(node));
}

inline GraphPtr SmallGraph(std::initializer_list<Edge> edges) {
  Graph graph;
  InternUpTo(graph, 20);
  for (const Edge edge : edges) graph.AddEdge(edge.u, edge.v);
  return graph.Publish();
}

// A graph that grows from a generated stream of additions.
class GrowingGraph {
 public:
  explicit GrowingGraph(const GeneratorOptions& options) : generator_(*Generator::Create(options)) {
    InternUpTo(graph_, options.nodes - 1);
  }

  // Returns the edges that it added.
  std::vector<Edge> Grow(size_t count) {
    std::vector<Edge> edges;
    while (edges.size() < count) {
      const GeneratedEvent event = generator_.Next().value();
      graph_.AddEdge(event.u, event.v);
      edges.push_back({event.u, event.v});
    }
    return edges;
  }
  GraphPtr Publish() { return graph_.Publish(); }

 private:
  Generator generator_;
  Graph graph_;
};

inline GraphPtr GrownGraph(uint32_t nodes, uint64_t edges) {
  GrowingGraph graph({.nodes = nodes, .edges = edges});
  graph.Grow(edges);
  return graph.Publish();
}

}  // namespace linkcast
