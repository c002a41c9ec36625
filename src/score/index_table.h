// The table of base indices. Parsing, naming and every search read an index's entry here, and none
// asks which index it has.
//
// A new index needs a value in `Base`, an entry in index_table.cc, and one function that fills a
// node's terms (workspace.h gives their shape). Every other member has a default that builds on it.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "base/status.h"
#include "graph/graph_version.h"
#include "score/index.h"
#include "score/pair_batch.h"
#include "score/pair_sum.h"
#include "score/row_query.h"
#include "score/spectral_rows.h"
#include "score/weights.h"

namespace linkcast {

struct IndexDefinition {
  Base base;
  std::string_view name;

  // Whether it has the CF and SCF forms.
  bool has_forms = false;
  // For an index with settings, which follow its name as in "blend:lambda=8". `parse` is given any
  // text that starts with the name, and `spell` writes what `parse` takes.
  absl::StatusOr<Index> (*parse)(std::string_view text) = nullptr;
  std::string (*spell)(const Index& index) = nullptr;

  // For an index that is a function of the whole matrix. The members below then do not apply.
  const SpectralMethod* spectral = nullptr;

  // The sum that stands for a score of 1.
  double scale = kRaScale;
  // Only for a sum over common neighbours of a weight that depends on their degree alone. Such an
  // index is linear in each edge, which the one-pass search and the tracked rows rely on.
  Weights::Function weight = nullptr;
  // Whether score(x, y) is always score(y, x).
  bool symmetric = true;

  // Fills the workspace's `terms` and `direct`, which are empty, within the meter's budget.
  void (*add_terms)(const RowQuery& row) = nullptr;
  // The sum of one pair. It may overwrite all of the workspace.
  int64_t (*pair_sum)(const RowQuery& row, NodeId target) = PairSumFromTerms;
  // Whether the plain form of a pair, worked out from a sample, is far closer than a row's
  // estimate.
  bool samples_pairs_well = false;
  // The exact sums of many pairs. Those of the CF form are wanted if `index` is not plain.
  PairSums (*batch_sums)(const PairBatch& batch, const Index& index) = BatchSumsFromTerms;

  // What a sum is multiplied by, if anything. It must be monotonic in `degree`.
  double (*degree_factor)(const Index& index, uint32_t source_degree, uint32_t degree) = nullptr;
  // At least what a node of this degree adds to the plain score of two of its neighbours. With it,
  // the search for the best links of a whole graph can pass over rows.
  double (*most_per_neighbor)(uint32_t degree) = nullptr;
};

// In the order of `Base`.
std::span<const IndexDefinition> IndexTable();

const IndexDefinition& DefinitionOf(Base base);

}  // namespace linkcast
