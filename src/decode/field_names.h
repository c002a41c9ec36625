// What people call the fields of an edge, and its operations. Names match whatever their letter
// case and punctuation: "Follower ID", "followerId" and "follower_id" are one name.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "event/event.h"

namespace linkcast {

// Lower case, and no ASCII but letters and digits.
std::string NormalName(std::string_view name);

// Which of a record's fields are which, as indexes into its names.
struct FieldRoles {
  std::optional<size_t> source;
  std::optional<size_t> target;
  std::optional<size_t> time;
  std::optional<size_t> op;
  // "op" must hold an operation. "action" and the like may hold anything.
  bool op_is_certain = false;
};

// Finds `source` and `target` only as a known pair, or a lone "source" for a node removal.
FieldRoles GuessRoles(std::span<const std::string_view> names);

// Whether the name is made of words that head columns, as "person_a" and "Friend" are.
bool SoundsLikeColumn(std::string_view name);
// Whether two of a row's names do so too clearly to be ids, as "big_head" and "left_shark" may be.
bool SoundsLikeHeader(std::span<const std::string> names);
// Whether it is the name of a record's own id, as "id" and "row_id" are.
bool IsRecordIdName(std::string_view name);
bool IsWeightName(std::string_view name);

// "add", "remove", "remove_node" and their usual synonyms, such as "follow.deleted".
std::optional<Op> ParseOp(std::string_view word);
// For a word that ParseOp() does not know: whether it is unlikely to mean a new link, as "block"
// and "post_deleted" are.
bool SoundsNegative(std::string_view word);

// Reads an op field. A stream repeats a few words, so it remembers them.
class OpReader {
 public:
  // Unless the field is `certain` to hold ops, an unknown word adds if it does not sound negative.
  absl::Status Read(std::string_view word, bool certain, Op& op);

 private:
  struct Meaning {
    std::string word;
    std::optional<Op> op;
    bool negative;
  };
  std::vector<Meaning> known_;
};

}  // namespace linkcast
