// How events become the undirected edges that the indices score.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace linkcast {

enum class EdgeMode : uint8_t {
  kUndirected,
  kEither,  // Events are follows; two nodes are linked while either follows the other.
  kMutual,  // ...while both do.
};

inline constexpr std::string_view kEdgeModeNames[] = {"undirected", "either", "mutual"};

inline std::string_view Name(EdgeMode mode) { return kEdgeModeNames[static_cast<size_t>(mode)]; }

}  // namespace linkcast
