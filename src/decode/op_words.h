// What people and their tools call the operations.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "event/event.h"

namespace linkcast {

// What the name of an op field promises about its values.
enum class OpField : uint8_t {
  kLabels,   // "type": a word that is no op adds, unless it sounds negative.
  kActions,  // "operation": the same, and single letters are codes such as I, U and D.
  kOps,      // "op", or what --op-field names: every value must be an op.
};

// The ops by their own names and their usual synonyms, such as "follow.deleted".
std::optional<Op> ParseOp(std::string_view word);
// The codes of change feeds: I, U and D, and Debezium's c, r, u and d.
std::optional<Op> ParseOpLetter(std::string_view word);
// The few words that may open a line of edge text, as in "block ann bob".
std::optional<Op> ParseVerb(std::string_view word);
// For a word that ParseOp() does not know: whether it is unlikely to mean a new link, as "mute"
// and "post_deleted" are.
bool SoundsNegative(std::string_view word);
// Whether it has a word such as "follow" or "friendship".
bool NamesLink(std::string_view name);
// As "stopped_following" and "ex friend" do.
bool DeniesLink(std::string_view word);
// Whether `word` undoes `other`, as "distrust" does "trust", and "lost" "gained".
bool IsOpposite(std::string_view word, std::string_view other);

// Reads an op field. A stream repeats a few words, so it remembers them.
class OpReader {
 public:
  absl::Status Read(std::string_view word, OpField field, Op& op);

 private:
  struct Meaning {
    std::string word;
    std::optional<Op> op;
    bool negative;
  };
  std::vector<Meaning> known_;
};

}  // namespace linkcast
