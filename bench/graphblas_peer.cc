#include "bench/graphblas_peer.h"

extern "C" {
#include <GraphBLAS.h>
}

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "bench/harness.h"
#include "score/selector.h"
#include "score/weights.h"
#include "score/workspace.h"

namespace linkcast::bench {
namespace {

void Check(GrB_Info info) { Require(info == GrB_SUCCESS, "GraphBLAS succeeds"); }

// How to take the last product.
struct Method {
  const char* name;
  GrB_Desc_Value sparse;  // Into a sparse vector...
  double full_from;       // ...unless it visits this many edges a node; then into a full one.
  bool pull = false;      // Fill the full vector by dot products.
};

constexpr Method kMethods[] = {
    {"default", GxB_DEFAULT, INFINITY},         {"hash", GxB_AxB_HASH, INFINITY},
    {"Gustavson", GxB_AxB_GUSTAVSON, INFINITY}, {"hash or full", GxB_AxB_HASH, 0.1},
    {"hash or full", GxB_AxB_HASH, 0.4},        {"full", GxB_DEFAULT, 0},
    {"hash or dot", GxB_AxB_HASH, 8, true},     {"dot", GxB_DEFAULT, 0, true}};

template <typename T>
T* Allocate(size_t count) {
  return static_cast<T*>(std::calloc(std::max<size_t>(count, 1), sizeof(T)));
}

// The graph's pattern in sorted CSR form, with value(u, v) on each edge, or on the diagonal too.
template <typename Value>
GrB_Matrix BuildMatrix(const GraphVersion& graph, bool diagonal, bool iso, Value&& value) {
  const GrB_Index size = graph.id_limit();
  const size_t count = 2 * graph.edge_count() + (diagonal ? size : 0);
  auto* starts = Allocate<GrB_Index>(size + 1);
  auto* columns = Allocate<GrB_Index>(count);
  auto* values = Allocate<double>(iso ? 1 : count);
  GrB_Index next = 0;
  for (NodeId u = 0; u < size; ++u) {
    std::vector<NodeId> row = graph.Neighbors(u);
    if (diagonal) row.push_back(u);
    std::ranges::sort(row);
    for (const NodeId v : row) {
      values[iso ? 0 : next] = value(u, v);
      columns[next++] = v;
    }
    starts[u + 1] = next;
  }
  GrB_Matrix matrix = nullptr;
  void* untyped = values;
  Check(GrB_Matrix_new(&matrix, GrB_FP64, size, size));
  Check(GxB_Matrix_pack_CSR(matrix, &starts, &columns, &untyped, (size + 1) * sizeof(GrB_Index),
                            count * sizeof(GrB_Index), (iso ? 1 : count) * sizeof(double), iso,
                            false, nullptr));
  return matrix;
}

}  // namespace

struct GraphBlasPeer::State {
  explicit State(const GraphVersion& version) : graph(version) {}

  // Borrows the arrays of a sparse vector for visit(index, value), without sorting them.
  template <typename Visit>
  static void ReadSparse(GrB_Vector vector, Visit&& visit) {
    GrB_Index* indices = nullptr;
    void* values = nullptr;
    GrB_Index index_bytes = 0;
    GrB_Index value_bytes = 0;
    GrB_Index count = 0;
    bool iso = false;
    bool jumbled = false;
    Check(GxB_Vector_unpack_CSC(vector, &indices, &values, &index_bytes, &value_bytes, &iso, &count,
                                &jumbled, nullptr));
    for (size_t i = 0; i < count; ++i) visit(indices[i], static_cast<double*>(values)[iso ? 0 : i]);
    Check(GxB_Vector_pack_CSC(vector, &indices, &values, index_bytes, value_bytes, iso, count,
                              jumbled, nullptr));
  }

  // Hands the array of a full vector to use(values).
  template <typename Use>
  static void UseFull(GrB_Vector vector, Use&& use) {
    void* values = nullptr;
    GrB_Index bytes = 0;
    Check(GxB_Vector_unpack_Full(vector, &values, &bytes, nullptr, nullptr));
    use(static_cast<double*>(values));
    Check(GxB_Vector_pack_Full(vector, &values, bytes, false, nullptr));
  }

  // Calls offer(index, value) for the entries of input * matrix that reach floor().
  template <typename Floor, typename Offer>
  void Multiply(GrB_Vector input, GrB_Matrix matrix, GrB_Semiring semiring, Floor&& floor,
                Offer&& offer) {
    double visits = 0;
    if (method->full_from > 0 && std::isfinite(method->full_from)) {
      ReadSparse(input, [&](NodeId node, double) { visits += graph.Degree(node); });
    }
    if (visits < method->full_from * graph.id_limit()) {
      Check(GrB_vxm(sparse_result, nullptr, nullptr, semiring, input, matrix, descriptor));
      ReadSparse(sparse_result, [&](NodeId node, double value) {
        if (value >= floor()) offer(node, value);
      });
      return;
    }
    if (method->pull && matrix == adjacency) {
      UseFull(full_input, [&](double* values) {
        std::fill_n(values, graph.id_limit(), 0.0);
        ReadSparse(input, [&](NodeId node, double value) { values[node] = value; });
      });
      Check(GrB_mxv(full_result, nullptr, GrB_PLUS_FP64, GxB_PLUS_SECOND_FP64, matrix, full_input,
                    nullptr));
    } else {
      Check(GrB_vxm(full_result, nullptr, GrB_PLUS_FP64, semiring, input, matrix, nullptr));
    }
    UseFull(full_result, [&](double* values) {
      for (NodeId node = 0; node < graph.id_limit(); ++node) {
        if (values[node] >= floor()) offer(node, values[node]);
      }
      std::fill_n(values, graph.id_limit(), 0.0);
    });
  }

  void Use(const Method& chosen) {
    method = &chosen;
    Check(GrB_Descriptor_set(descriptor, GxB_AxB_METHOD, chosen.sparse));
  }

  const GraphVersion& graph;
  GrB_Matrix adjacency = nullptr;
  GrB_Matrix ra = nullptr;
  GrB_Matrix scf = nullptr;
  GrB_Vector neighbors = nullptr;
  GrB_Vector terms = nullptr;
  GrB_Vector sparse_result = nullptr;
  GrB_Vector full_input = nullptr;
  GrB_Vector full_result = nullptr;
  GrB_Descriptor descriptor = nullptr;
  const Method* method = kMethods;
  Marks linked;
};

GraphBlasPeer::GraphBlasPeer(const GraphVersion& graph) : state_(std::make_unique<State>(graph)) {
  static const GrB_Info started = GrB_init(GrB_NONBLOCKING);
  Check(started);
  Check(GxB_Global_Option_set(GxB_GLOBAL_NTHREADS, 1));
  State& state = *state_;
  const auto weight = [&](NodeId node) { return 1.0 / std::max(graph.Degree(node), 1U); };
  state.adjacency = BuildMatrix(graph, false, true, [](NodeId, NodeId) { return 1.0; });
  state.ra = BuildMatrix(graph, false, false, [&](NodeId u, NodeId) { return weight(u); });
  state.scf =
      BuildMatrix(graph, true, false, [&](NodeId u, NodeId v) { return weight(u) + weight(v); });
  for (GrB_Vector* vector : {&state.neighbors, &state.terms, &state.sparse_result}) {
    Check(GrB_Vector_new(vector, GrB_FP64, graph.id_limit()));
    Check(GxB_Vector_Option_set(*vector, GxB_SPARSITY_CONTROL, GxB_SPARSE));
  }
  for (GrB_Vector* vector : {&state.full_input, &state.full_result}) {
    void* zeros = Allocate<double>(graph.id_limit());
    Check(GrB_Vector_new(vector, GrB_FP64, graph.id_limit()));
    Check(GxB_Vector_pack_Full(*vector, &zeros, graph.id_limit() * sizeof(double), false, nullptr));
  }
  Check(GrB_Descriptor_new(&state.descriptor));
}

GraphBlasPeer::~GraphBlasPeer() {
  State& state = *state_;
  for (GrB_Matrix* matrix : {&state.adjacency, &state.ra, &state.scf}) GrB_Matrix_free(matrix);
  for (GrB_Vector* vector : {&state.neighbors, &state.terms, &state.sparse_result,
                             &state.full_input, &state.full_result}) {
    GrB_Vector_free(vector);
  }
  GrB_Descriptor_free(&state.descriptor);
}

std::string GraphBlasPeer::Tune(const Index& index, std::span<const NodeId> nodes) {
  std::vector<std::function<void()>> trials;
  for (const Method& method : kMethods) {
    trials.emplace_back([&] {
      state_->Use(method);
      for (const NodeId node : nodes) TopK(node, index, 10);
    });
  }
  const std::vector<double> seconds = Race(trials);
  state_->Use(kMethods[std::ranges::min_element(seconds) - seconds.begin()]);
  return state_->method->name;
}

std::vector<Link> GraphBlasPeer::TopK(NodeId node, const Index& index, size_t k) {
  State& state = *state_;
  const GraphVersion& graph = state.graph;
  // Packing the row by hand is cheaper than GrB_Col_extract.
  auto* indices = Allocate<GrB_Index>(graph.Degree(node));
  void* one = &(*Allocate<double>(1) = 1);
  size_t count = 0;
  state.linked.Reset(graph.id_limit());
  state.linked.Insert(node);
  graph.ForEachNeighbor(node, [&](NodeId neighbor) {
    indices[count++] = neighbor;
    state.linked.Insert(neighbor);
  });
  Check(GxB_Vector_pack_CSC(state.neighbors, &indices, &one,
                            std::max<size_t>(count, 1) * sizeof(GrB_Index), sizeof(double), true,
                            count, true, nullptr));

  const TopKQuery query{.k = k};
  Selector selector(graph, node, index, query);
  double least = 1.0 / kRaScale;
  const auto floor = [&] { return least; };
  const auto offer = [&](NodeId other, double score) {
    if (state.linked.Contains(other)) return;
    selector.Offer(other, static_cast<int64_t>(score * kRaScale + 0.5));  // NOLINT: above zero.
    least = (static_cast<double>(selector.threshold()) - 0.5) * (1.0 / kRaScale);
  };
  if (index.form == Form::kPlain) {
    state.Multiply(state.neighbors, state.ra, GxB_PLUS_SECOND_FP64, floor, offer);
  } else {
    Check(GrB_vxm(state.terms, nullptr, nullptr, GxB_PLUS_SECOND_FP64, state.neighbors, state.scf,
                  nullptr));
    state.Multiply(state.terms, state.adjacency, GxB_PLUS_FIRST_FP64, floor, offer);
  }
  return selector.Take();
}

}  // namespace linkcast::bench
