// The names of the similarity indices. docs/indices.md defines them, and index_table.h says how
// each is computed.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "score/blend_params.h"

namespace linkcast {

enum class Base : uint8_t { kCn, kRa, kAa, kCra, kCraFull, kBlend, kKatz, kLo, kSpm };
enum class Form : uint8_t { kPlain, kCf, kScf };

// cn, ra and aa: sums of a weight over common neighbours.
bool IsWeighted(Base base);
// katz, lo and spm: functions of the whole adjacency matrix.
bool IsSpectral(Base base);
// spm: it holds a score for every pair.
bool IsDense(Base base);

struct Index {
  Base base = Base::kRa;
  Form form = Form::kScf;  // Always kPlain for an index without forms.
  BlendParams blend;       // Only for Base::kBlend.
  double parameter = 0;    // The beta of katz or the alpha of lo. 0 leaves it to the graph.

  // Takes any name that Name() gives. "auto" is not an index: callers resolve it to one.
  static absl::StatusOr<Index> Parse(std::string_view name);
  std::string Name() const;

  friend bool operator==(const Index&, const Index&) = default;
};

inline constexpr std::string_view kAutoIndexName = "auto";

// The three forms of cn, ra and cra, in the order of the paper's table.
std::vector<Index> PaperIndices();
// Every form of each index that has forms. None of these has settings.
std::vector<Index> FixedIndices();

}  // namespace linkcast
