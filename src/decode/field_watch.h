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
    kDelta,    // "diff", "sign": -1 takes a row back, or marks a foe.
    kLabel,    // "label": 0 and 1 mark the non-edges and edges of a training set.
    kUnnamed,  // Without a header: a label or a sign, if it has only 1 and 0 or -1.
    kStatus,   // "status", "action": any value may matter, numbers too.
    kOther,
  };

  static Kind KindOf(std::string_view name, bool blocks);
  void Judge(std::string_view value);
  void JudgeExpiry(std::string_view value);
  void JudgeLabel(std::string_view value);
  void JudgeUnnamed(std::string_view value);
  void JudgeAsOther(std::string_view value);
  void JudgeWord(std::string_view value);
  void CompareWithEarlier(std::string_view value);
  bool IsSuspectWord(std::string_view value) const;
  void Warn(std::string_view value, std::string_view test, bool may_be_op = false);

  std::string field_;
  bool blocks_;
  WarningList* warnings_;
  Kind kind_;
  bool is_state_;                  // Named as a state or a status.
  std::vector<std::string> seen_;  // Distinct values that raised no doubt.
};

}  // namespace linkcast
