// One --where: a test of one field of a row, such as "deleted_at is null" or "status=accepted".
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "decode/warning_list.h"

namespace linkcast {

class Condition {
 public:
  // FIELD, then one of:  is [not] null|true|false   [not] in (A, B)   = != < <= > >= and a value.
  // A field or a value may stand in quotes.
  static absl::StatusOr<Condition> Parse(std::string_view text);

  // `value` is the field's text, empty if it is null or missing. A negated test holds wherever the
  // plain one does not, so unlike in SQL a null passes "status != blocked".
  bool Holds(std::string_view value) const;
  // The same, but warns of a value that differs from a wanted one only in case or punctuation.
  bool Holds(std::string_view value, WarningList& warnings) const;

  const std::string& field() const { return field_; }
  const std::string& text() const { return text_; }  // As it was written.

  // Spacing and quotes make no difference.
  friend bool operator==(const Condition& a, const Condition& b) {
    return a.field_ == b.field_ && a.test_ == b.test_ && a.negated_ == b.negated_ &&
           a.values_ == b.values_;
  }

 private:
  enum class Test : uint8_t { kNull, kAmong, kLess, kAtMost, kGreater, kAtLeast };

  bool ParseTest(std::string_view rest);
  bool ParseList(std::string_view rest);

  std::string text_;
  std::string field_;
  Test test_ = Test::kNull;
  bool negated_ = false;
  std::vector<std::string> values_;
};

}  // namespace linkcast
