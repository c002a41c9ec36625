// Fills up a short list from a store with the most followed nodes, as rank/recommend.h does.
#pragma once

#include <cstddef>
#include <vector>

#include "base/status.h"
#include "shard/fetched_top.h"
#include "shard/viewer.h"

namespace linkcast {

// Appends links with a score of zero until there are `k`: first nodes that the viewer welcomes,
// then any that are allowed. It takes them from the filter's candidates, or else from the store's
// most followed nodes and then from a scan. So the list stays short only if nobody is left, or if
// some thousands of nodes in a row may not be shown.
absl::Status FillWithPopular(Viewer& viewer, const KeyFilter& filter, size_t k,
                             std::vector<KeyLink>& links);

}  // namespace linkcast
