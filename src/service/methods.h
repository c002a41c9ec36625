// The calls that the daemon answers, on any transport. A new one is a line in each list here, a
// method of Service, and a handler in each transport that offers it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace linkcast {

enum class Method : uint8_t {
  kRecommend,
  kBatchRecommend,
  kTopK,
  kBatchTopK,
  kScore,
  kWatch,
  kIngest,
  kGetStatus,
  kListEvaluations,
  kListEdges,
};

struct MethodInfo {
  enum Kind : uint8_t {
    kQuery,   // Gives lists or scores. The dashboard draws the rate and latency of these.
    kStream,  // Counted when it begins, and not timed.
    kOther,
  };

  std::string_view name;  // As in the API and in the metrics.
  Kind kind;
};

// In the order of Method.
inline constexpr auto kMethods = std::to_array<MethodInfo>({
    {"Recommend", MethodInfo::kQuery},
    {"BatchRecommend", MethodInfo::kQuery},
    {"TopK", MethodInfo::kQuery},
    {"BatchTopK", MethodInfo::kQuery},
    {"Score", MethodInfo::kQuery},
    {"Watch", MethodInfo::kStream},
    {"Ingest", MethodInfo::kOther},
    {"GetStatus", MethodInfo::kOther},
    {"ListEvaluations", MethodInfo::kOther},
    {"ListEdges", MethodInfo::kStream},
});

}  // namespace linkcast
