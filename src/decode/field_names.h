// What people call the fields of an edge. Names match as NormalName() writes them.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "decode/op_words.h"

namespace linkcast {

// Which of a record's fields are which, as indexes into its names.
struct FieldRoles {
  std::optional<size_t> source;
  std::optional<size_t> target;
  std::optional<size_t> time;
  bool time_is_loose = false;  // Only SoundsLikeTime() speaks for it, so its values must too.
  std::optional<size_t> op;
  OpField op_field = OpField::kLabels;
};

// Finds `source` and `target` only as a known pair, or a lone "source" for a node removal. With
// `blocks`, pairs such as "blocker" and "blocked" are known too.
FieldRoles GuessRoles(std::span<const std::string_view> names, bool blocks);

// Whether the name is made of words that head columns, as "person_a" and "Friend" are.
bool SoundsLikeColumn(std::string_view name);
// Whether two of a row's names do so too clearly to be ids, as "big_head" and "left_shark" may be.
bool SoundsLikeHeader(std::span<const std::string> names);
// Whether it names the other end of a node's links, as "friends", "friend_ids" and "neighbor2" do.
bool NamesNeighbors(std::string_view name);
// Whether it is the name of a record's own id, as "id" and "row_id" are.
bool IsRecordIdName(std::string_view name);
bool IsWeightName(std::string_view name);
// Whether a field that GuessRoles() passed over may hold the link's time, as "added_on" may.
bool SoundsLikeTime(std::string_view name);
// Whether it is about some other moment, as "deleted_at" and "last_login" are.
bool NamesOtherTime(std::string_view name);

}  // namespace linkcast
