#include "decode/op_words.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "decode/words.h"

namespace linkcast {
namespace {

using NamedOp = std::pair<std::string_view, Op>;

constexpr NamedOp kVerbs[] = {
    {"add", Op::kAdd},
    {"follow", Op::kAdd},
    {"remove", Op::kRemove},
    {"unfollow", Op::kRemove},
    {"delete", Op::kRemove},
    {"block", Op::kBlock},
    {"unblock", Op::kUnblock},
    {"dismiss", Op::kDismiss},
    {"remove_node", Op::kRemoveNode},
    {"hide_node", Op::kHideNode},
    {"show_node", Op::kShowNode},
};

// As NormalName() writes them. The past tense counts too.
constexpr NamedOp kOpStems[] = {
    {"add", Op::kAdd},
    {"follow", Op::kAdd},
    {"create", Op::kAdd},
    {"insert", Op::kAdd},
    {"upsert", Op::kAdd},
    {"update", Op::kAdd},
    {"load", Op::kAdd},             // AWS DMS, for a snapshot.
    {"updatepostimage", Op::kAdd},  // Delta Lake gives a changed row as it was, then as it is.
    {"updatepreimage", Op::kRemove},
    {"remove", Op::kRemove},
    {"delete", Op::kRemove},
    {"del", Op::kRemove},
    {"destroy", Op::kRemove},
    {"removenode", Op::kRemoveNode},
    {"deletenode", Op::kRemoveNode},
    {"block", Op::kBlock},
    {"unblock", Op::kUnblock},
    {"dismiss", Op::kDismiss},
    {"hidenode", Op::kHideNode},
    {"shownode", Op::kShowNode},
};
// These end a link whatever words stand beside them, as in "user.unfollowed".
constexpr std::string_view kUnlinkStems[] = {"unfollow", "unfriend", "unsubscribe", "unlink",
                                             "disconnect"};
// Beside one of these, a word of kOpStems is about the link.
constexpr std::string_view kLinkWords[] = {
    "connection", "edge",       "follow", "follower",     "following",   "follows",
    "friend",     "friendship", "link",   "relationship", "subscription"};
// Beside one of these, "block", "unblock" and "dismiss" are about a node.
constexpr std::string_view kExcludedWords[] = {"account", "profile", "recommendation", "suggestion",
                                               "user"};
constexpr std::string_view kNegativeStems[] = {"block",   "cancel",  "decline", "delete", "destroy",
                                               "dismiss", "hide",    "mute",    "reject", "remove",
                                               "revoke",  "unblock", "undo",    "unlike", "unmute"};
// Beside one of kLinkWords, as in "stopped_following".
constexpr std::string_view kDenialWords[] = {"broken", "drop", "dropped", "end", "ex",
                                             "former", "lost", "no",      "non", "not",
                                             "quit",   "stop", "stopped"};
// As NormalName() writes them, in several languages: "entfolgen", "dejar de seguir".
constexpr std::string_view kNegatingPrefixes[] = {
    "af", "av",     "de",    "deixarde", "dejarde", "des", "dis", "dés", "ent",
    "ex", "neplus", "nicht", "no",       "non",     "not", "ont", "un",  "取消"};
// The first of each undoes the second. The past tense counts too.
constexpr std::pair<std::string_view, std::string_view> kOpposites[] = {
    {"close", "open"},        {"end", "begin"},  {"end", "start"},    {"leave", "join"},
    {"left", "join"},         {"loss", "gain"},  {"lost", "gain"},    {"neg", "pos"},
    {"negative", "positive"}, {"stop", "start"}, {"stopped", "start"}};

std::optional<Op> OpNamed(std::string_view normal) {
  for (const auto& [stem, op] : kOpStems) {
    if (IsFormOf({&stem, 1}, normal)) return op;
  }
  return IsFormOf(kUnlinkStems, normal) ? std::optional(Op::kRemove) : std::nullopt;
}

// Such as "deleted" and "follow", or "created" and "block".
std::optional<Op> OpOnThing(std::string_view verb, std::string_view thing) {
  const std::optional<Op> op = OpNamed(verb);
  if (thing == "block" || thing == "blocks") {
    if (op == Op::kAdd) return Op::kBlock;
    return op == Op::kRemove ? std::optional(Op::kUnblock) : std::nullopt;
  }
  const bool excludes = op == Op::kBlock || op == Op::kUnblock || op == Op::kDismiss;
  const bool fits = IsAmong(kLinkWords, thing) || (excludes && IsAmong(kExcludedWords, thing));
  return fits ? op : std::nullopt;
}

}  // namespace

std::optional<Op> ParseOp(std::string_view word) {
  // Flink writes a sign and a letter.
  if (word == "+" || word == "+I" || word == "+U") return Op::kAdd;
  if (word == "-" || word == "-D" || word == "-U") return Op::kRemove;
  if (const std::optional<Op> op = OpNamed(NormalName(word))) return op;
  const std::vector<std::string> words = WordsOf(word);
  for (const std::string& each : words) {
    if (IsFormOf(kUnlinkStems, each)) return Op::kRemove;
  }
  if (words.size() != 2) return std::nullopt;
  const std::optional<Op> verb_first = OpOnThing(words[0], words[1]);
  return verb_first ? verb_first : OpOnThing(words[1], words[0]);
}

std::optional<Op> ParseOpLetter(std::string_view word) {
  if (IsAmong({{"I", "i", "U", "u", "C", "c", "r"}}, word)) return Op::kAdd;
  return word == "D" || word == "d" ? std::optional(Op::kRemove) : std::nullopt;
}

std::optional<Op> ParseVerb(std::string_view word) {
  for (const auto& [verb, op] : kVerbs) {
    if (word == verb) return op;
  }
  return std::nullopt;
}

bool SoundsNegative(std::string_view word) {
  return std::ranges::any_of(
      WordsOf(word), [](const std::string& each) { return IsFormOf(kNegativeStems, each); });
}

bool NamesLink(std::string_view name) { return HasWord(kLinkWords, name); }

bool DeniesLink(std::string_view word) { return NamesLink(word) && HasWord(kDenialWords, word); }

bool IsOpposite(std::string_view word, std::string_view other) {
  constexpr size_t kShortestStem = 4;  // "not" is not the opposite of "t".
  const std::string negative = NormalName(word);
  const std::string positive = NormalName(other);
  if (positive.size() >= kShortestStem && negative.ends_with(positive)) {
    return IsAmong(kNegatingPrefixes, negative.substr(0, negative.size() - positive.size()));
  }
  return std::ranges::any_of(kOpposites, [&](const auto& pair) {
    return IsFormOf({&pair.first, 1}, negative) && IsFormOf({&pair.second, 1}, positive);
  });
}

absl::Status OpReader::Read(std::string_view word, OpField field, Op& op) {
  constexpr size_t kRemembered = 16;
  std::optional<Op> found;
  bool may_add = false;
  if (field != OpField::kLabels && word.size() == 1 && absl::ascii_isalpha(word[0])) {
    found = ParseOpLetter(word);
  } else {
    auto meaning = std::ranges::find(known_, word, &Meaning::word);
    if (meaning == known_.end()) {
      if (known_.size() == kRemembered) known_.pop_back();
      meaning =
          known_.insert(known_.end(), {std::string(word), ParseOp(word), SoundsNegative(word)});
    }
    found = meaning->op;
    may_add = field != OpField::kOps && !meaning->negative;
  }
  op = found.value_or(Op::kAdd);
  if (found || may_add) return absl::OkStatus();
  return InvalidArgument(
      "unknown op {}; use add, remove, remove_node, block, unblock, dismiss, hide_node or "
      "show_node, or pass --where to leave such rows out, or --op-field none if all are additions",
      Quoted(word));
}

}  // namespace linkcast
