// Watches the two ends of the rows that are read as links, for signs that they are no follows
// between peers: names such as "blocker_id" or "movie_id", and ids such as "[deleted]".
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "decode/input_options.h"
#include "decode/warning_list.h"

namespace linkcast {

class EndWatch {
 public:
  EndWatch(std::string_view source_field, std::string_view target_field,
           const InputOptions& options, WarningList& warnings);

  void See(std::string_view source, std::string_view target) {
    if (!two_kinds_warning_.empty()) CompareRanges(source, target);
    if (MayBeStandIn(source)) DoubtId(source);
    if (MayBeStandIn(target)) DoubtId(target);
  }

 private:
  struct Range {
    uint64_t least = UINT64_MAX;
    uint64_t most = 0;
  };
  void CompareRanges(std::string_view source, std::string_view target);
  // A quick test that nearly all ids fail.
  bool MayBeStandIn(std::string_view id) const {
    return doubts_ids_ &&
           (id.starts_with('[') || id.starts_with('<') || id.starts_with('(') || id == "undefined");
  }
  void DoubtId(std::string_view id);

  WarningList* warnings_;
  bool doubts_ids_;
  // Held back until the numbers of the two kinds are seen to overlap.
  std::string two_kinds_warning_;
  Range sources_;
  Range targets_;
};

// Warns if a column or a table of that name holds blocks or the like, which are read as follows.
void DoubtBlocks(std::string_view name, const InputOptions& options, WarningList& warnings);

}  // namespace linkcast
