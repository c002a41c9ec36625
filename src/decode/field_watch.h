// Looks for signs that rows which were read as links are none: a set "deleted_at", an "active" that
// is false, an "unfollow" in a field that nothing reads. It only warns.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "decode/input_options.h"
#include "decode/warning_list.h"

namespace linkcast {

// Whether the flags leave room for such doubts.
inline bool DoubtsRows(const InputOptions& options) { return options.op_field != kNoField; }

// Watches one field that is neither an end, the key nor tested by --where.
class FieldWatch {
 public:
  // `field` is what a flag would call it: a name, a path or a column's number.
  FieldWatch(std::string field, const InputOptions& options, WarningList& warnings);

  // Takes its value, empty for a null, in a row that was read as a link.
  void See(std::string_view value) {
    const bool number = !value.empty() && value[0] >= '0' && value[0] <= '9';
    if (kind_ != Kind::kSettled && !(number && kind_ == Kind::kOther)) Judge(value);
  }

 private:
  // What the name suggests.
  enum class Kind : uint8_t {
    kSettled,  // Nothing more can be learned: it is free text, or has had its warning.
    kEnded,    // "deleted_at": a link is over once this is set.
    kLive,     // "is_active", "accepted_at": a link holds only while this is set.
    kExpiry,   // "end_date": likewise, if other rows lack it. If none does, each is a past contact.
    kDelta,    // "diff": -1 takes a row back.
    kLabel,    // "label": 0 and 1 mark the non-edges and edges of a training set.
    kStatus,   // "status", "action": any value may matter, numbers too.
    kOther,
  };

  static Kind KindOf(std::string_view name, bool blocks);
  void Judge(std::string_view value);
  void JudgeExpiry(std::string_view value);
  void JudgeLabel(std::string_view value);
  void JudgeWord(std::string_view value);
  bool IsSuspectWord(std::string_view value) const;
  void Warn(std::string_view value, std::string_view test, bool may_be_op = false);

  std::string field_;
  bool blocks_;
  WarningList* warnings_;
  Kind kind_;
  std::vector<std::string> seen_;  // Distinct values that raised no doubt.
};

// Watches the two ends, for names that say that the rows are no follows between peers.
class EndWatch {
 public:
  EndWatch(std::string_view source_field, std::string_view target_field,
           const InputOptions& options, WarningList& warnings);

  void See(std::string_view source, std::string_view target) {
    if (!two_kinds_warning_.empty()) CompareRanges(source, target);
  }

 private:
  struct Range {
    uint64_t least = UINT64_MAX;
    uint64_t most = 0;
  };
  void CompareRanges(std::string_view source, std::string_view target);

  WarningList* warnings_;
  // Held back until the numbers of the two kinds are seen to overlap.
  std::string two_kinds_warning_;
  Range sources_;
  Range targets_;
};

// Warns if a column or a table of that name holds blocks or the like, which are read as follows.
void DoubtBlocks(std::string_view name, const InputOptions& options, WarningList& warnings);

}  // namespace linkcast
