#include "score/index_table.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "score/blend.h"
#include "score/cra_forms.h"
#include "score/weighted_forms.h"

namespace linkcast {
namespace {

constexpr IndexDefinition WeightedEntry(Base base, std::string_view name, double scale,
                                        Weights::Function weight,
                                        double (*most_per_neighbor)(uint32_t)) {
  return {.base = base,
          .name = name,
          .has_forms = true,
          .scale = scale,
          .weight = weight,
          .add_terms = AddWeightedTerms,
          .pair_sum = WeightedPairSum,
          .batch_sums = WeightedBatchSums,
          .most_per_neighbor = most_per_neighbor};
}

constexpr IndexDefinition CraEntry(Base base, std::string_view name) {
  return {.base = base,
          .name = name,
          .has_forms = true,
          .add_terms = AddCraTerms,
          .pair_sum = CraPairSum,
          .samples_pairs_well = true,
          .batch_sums = CraBatchSums,
          .most_per_neighbor = [](uint32_t) { return 1.0; }};  // It adds g/k, and g is below k.
}

template <Base kBase>
constexpr IndexDefinition SpectralEntry(std::string_view name, const SpectralMethod& method) {
  return {.base = kBase,
          .name = name,
          .parse = [](std::string_view text) { return ParseSpectral(kBase, text); },
          .spell = SpellSpectral,
          .spectral = &method};
}

constexpr std::array kIndexTable = {
    WeightedEntry(Base::kCn, "cn", 1, CnWeight, [](uint32_t) { return 1.0; }),
    WeightedEntry(Base::kRa, "ra", kRaScale, RaWeight, [](uint32_t k) { return 1.0 / k; }),
    WeightedEntry(Base::kAa, "aa", kAaScale, AaWeight, [](uint32_t k) { return 1 / std::log(k); }),
    CraEntry(Base::kCra, "cra"),
    CraEntry(Base::kCraFull, "cra-full"),
    IndexDefinition{.base = Base::kBlend,
                    .name = "blend",
                    .parse = ParseBlend,
                    .spell = [](const Index& index) { return index.blend.Name(); },
                    .symmetric = false,
                    .add_terms = AddBlendTerms,
                    .degree_factor = BlendFactor},
    SpectralEntry<Base::kKatz>("katz", kKatzMethod),
    SpectralEntry<Base::kLo>("lo", kLoMethod),
    SpectralEntry<Base::kSpm>("spm", kSpmMethod),
};

static_assert(std::ranges::all_of(kIndexTable, [](const IndexDefinition& entry) {
  return &entry == &kIndexTable.at(static_cast<size_t>(entry.base));
}));

}  // namespace

std::span<const IndexDefinition> IndexTable() { return kIndexTable; }

const IndexDefinition& DefinitionOf(Base base) { return kIndexTable[static_cast<size_t>(base)]; }

}  // namespace linkcast
