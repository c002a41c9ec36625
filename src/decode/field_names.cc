#include "decode/field_names.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "base/text.h"

namespace linkcast {
namespace {

// Best first. Each name also matches with "id", "node", "user" and the like after it.
constexpr std::pair<std::string_view, std::string_view> kPairs[] = {
    {"source", "target"},
    {"follower", "followee"},
    {"follower", "followed"},
    {"follower", "following"},
    {"src", "dst"},
    {"src", "dest"},
    {"src", "tgt"},
    {"source", "destination"},
    {"source", "dest"},
    {"user", "friend"},
    {"from", "to"},
    {"user", "followee"},
    {"user", "followed"},
    {"user", "following"},
    {"user", "follows"},
    {"user", "target"},
    {"account", "targetaccount"},
    {"follower", "user"},
    {"sender", "receiver"},
    {"sender", "recipient"},
    {"origin", "destination"},
    {"node1", "node2"},
    {"nodea", "nodeb"},
    {"id1", "id2"},
    {"user1", "user2"},
    {"usera", "userb"},
    {"userid1", "userid2"},
    {"startid", "endid"},
    {"u", "v"},
};
constexpr std::string_view kIdSuffixes[] = {"", "id", "node", "nodeid", "user", "userid", "name"};

constexpr std::string_view kTimeNames[] = {
    "timems",     "timestampms", "tsms",     "time",  "timestamp", "ts",        "createdat",
    "followedat", "eventtime",   "datetime", "date",  "created",   "createdon", "insertedat",
    "since",      "unixtime",    "unixts",   "epoch", "timeus",    "t",
};

constexpr std::string_view kColumnWords[] = {
    "account", "actor",    "author",   "child",    "col",       "column", "dest",    "dst",
    "end",     "followed", "followee", "follower", "following", "friend", "from",    "head",
    "id",      "item",     "left",     "member",   "name",      "node",   "numeric", "parent",
    "person",  "right",    "source",   "src",      "start",     "tail",   "target",  "to",
    "uid",     "user",     "userid",   "username", "vertex",
};

// Those that people also put in their handles.
constexpr std::string_view kEverydayWords[] = {"actor",  "child", "col",   "end",    "friend",
                                               "head",   "item",  "left",  "member", "parent",
                                               "person", "right", "start", "tail",   "to"};

constexpr std::pair<std::string_view, Op> kOps[] = {
    {"add", Op::kAdd},
    {"added", Op::kAdd},
    {"follow", Op::kAdd},
    {"followed", Op::kAdd},
    {"create", Op::kAdd},
    {"created", Op::kAdd},
    {"insert", Op::kAdd},
    {"inserted", Op::kAdd},
    {"remove", Op::kRemove},
    {"removed", Op::kRemove},
    {"delete", Op::kRemove},
    {"deleted", Op::kRemove},
    {"del", Op::kRemove},
    {"destroy", Op::kRemove},
    {"destroyed", Op::kRemove},
    {"removenode", Op::kRemoveNode},
    {"deletenode", Op::kRemoveNode},
};
// These end a link whatever words stand beside them, as in "user.unfollowed".
constexpr std::string_view kUnlinkStems[] = {"unfollow", "unfriend", "unsubscribe", "unlink",
                                             "disconnect"};
// Beside one of these, a word of kOps is about the link.
constexpr std::string_view kLinkWords[] = {
    "connection", "edge",       "follow", "follower",     "following",   "follows",
    "friend",     "friendship", "link",   "relationship", "subscription"};
constexpr std::string_view kNegativeStems[] = {"block", "cancel", "decline", "delete", "destroy",
                                               "mute",  "reject", "remove",  "revoke", "unblock",
                                               "undo",  "unlike", "unmute"};

bool IsAmong(std::span<const std::string_view> words, std::string_view word) {
  return std::ranges::find(words, word) != words.end();
}

// Whether `word` is one of the verbs, or its past tense.
bool IsFormOf(std::span<const std::string_view> stems, std::string_view word) {
  return std::ranges::any_of(stems, [&](std::string_view stem) {
    return word.starts_with(stem) && IsAmong({{"", "d", "ed", "led"}}, word.substr(stem.size()));
  });
}

// In lower case. A word ends where letters do, or at the hump of camelCase.
std::vector<std::string> WordsOf(std::string_view name) {
  std::vector<std::string> words;
  for (size_t start = 0, end = 0; start < name.size(); start = std::max(end, start + 1)) {
    end = start;
    while (end < name.size() && absl::ascii_isalpha(name[end]) &&
           !(end > start && absl::ascii_isupper(name[end]) && absl::ascii_islower(name[end - 1]))) {
      ++end;
    }
    if (end > start) words.push_back(NormalName(name.substr(start, end - start)));
  }
  return words;
}

std::optional<Op> OpNamed(std::string_view normal) {
  for (const auto& [name, op] : kOps) {
    if (normal == name) return op;
  }
  return IsFormOf(kUnlinkStems, normal) ? std::optional(Op::kRemove) : std::nullopt;
}

std::optional<size_t> Find(const std::vector<std::string>& names, std::string_view wanted) {
  const auto found = std::ranges::find(names, wanted);
  return found == names.end() ? std::nullopt : std::optional<size_t>(found - names.begin());
}

struct EndName {
  size_t index;
  size_t suffix;  // Its place in kIdSuffixes.
};

std::vector<EndName> FindEnds(const std::vector<std::string>& names, std::string_view stem) {
  std::vector<EndName> found;
  for (size_t i = 0; i < names.size(); ++i) {
    const std::string_view name = names[i];
    if (!name.starts_with(stem[0]) || !name.starts_with(stem)) continue;
    const auto* suffix = std::ranges::find(kIdSuffixes, name.substr(stem.size()));
    if (suffix == std::end(kIdSuffixes)) continue;
    found.push_back({i, static_cast<size_t>(suffix - std::begin(kIdSuffixes))});
  }
  std::ranges::sort(found, {}, [](EndName end) { return std::pair(end.suffix, end.index); });
  return found;
}

// A bare "source", "from" or "following" is often a label, a date or a flag. So two ids come first,
// then two names of one form, and a bare name beside another form last.
void ChoosePair(const std::vector<std::string>& names, FieldRoles& roles) {
  const auto rank = [&](EndName a, EndName b) {
    const auto is_id = [&](EndName end) {
      return kIdSuffixes[end.suffix].ends_with("id") && names[end.index].size() > 3;
    };
    if (is_id(a) && is_id(b)) return a.suffix == b.suffix ? 0 : 1;
    if (a.suffix == b.suffix) return 2;
    return a.suffix != 0 && b.suffix != 0 ? 3 : 4;
  };
  int best = 5;
  for (const auto& [source_stem, target_stem] : kPairs) {
    for (const EndName source : FindEnds(names, source_stem)) {
      for (const EndName target : FindEnds(names, target_stem)) {
        if (rank(source, target) >= best) continue;
        best = rank(source, target);
        roles.source = source.index;
        roles.target = target.index;
      }
    }
  }
}

}  // namespace

std::string NormalName(std::string_view name) {
  std::string normal;
  for (const char c : name) {
    if (absl::ascii_isalnum(c) || !absl::ascii_isascii(c)) normal += absl::ascii_tolower(c);
  }
  return normal;
}

FieldRoles GuessRoles(std::span<const std::string_view> names) {
  std::vector<std::string> normal;
  normal.reserve(names.size());
  for (const std::string_view name : names) normal.push_back(NormalName(name));

  FieldRoles roles;
  ChoosePair(normal, roles);
  if (!roles.target) roles.source = Find(normal, "source");
  for (const std::string_view name : kTimeNames) {
    if (!roles.time) roles.time = Find(normal, name);
  }
  roles.op = Find(normal, "op");
  roles.op_is_certain = roles.op.has_value();
  for (const std::string_view name : {"operation", "action", "event", "eventtype", "type"}) {
    if (!roles.op) roles.op = Find(normal, name);
  }
  return roles;
}

bool SoundsLikeColumn(std::string_view name) {
  const bool found = std::ranges::any_of(
      WordsOf(name), [](const std::string& word) { return IsAmong(kColumnWords, word); });
  // "user1" may be a name, but "user_1042" and "user@example.org" are values.
  return found && std::ranges::count_if(name, absl::ascii_isdigit) <= 1 &&
         name.find_first_of("@/") == name.npos;
}

bool SoundsLikeHeader(std::span<const std::string> names) {
  size_t clear = 0;
  std::vector<std::string> seen;
  for (const std::string& name : names) {
    if (!SoundsLikeColumn(name)) continue;
    const std::vector<std::string> words = WordsOf(name);
    // As in "parent_company" and "child_company".
    if (std::ranges::find_first_of(words, seen) != words.end()) return true;
    seen.insert(seen.end(), words.begin(), words.end());
    const auto technical = [](const std::string& word) {
      return IsAmong(kColumnWords, word) && !IsAmong(kEverydayWords, word);
    };
    const auto fits = [](const std::string& word) {
      return word.size() == 1 || IsAmong(kColumnWords, word);
    };
    clear += std::ranges::any_of(words, technical) || std::ranges::all_of(words, fits) ? 1 : 0;
  }
  return clear >= 2;
}

bool IsRecordIdName(std::string_view name) {
  const std::string normal = NormalName(name);
  return normal.empty() || normal == "id" || normal == "rowid" || normal == "edgeid" ||
         normal == "index" || normal == "unnamed0";
}

bool IsWeightName(std::string_view name) {
  static constexpr std::string_view kNames[] = {"weight", "weights", "w",      "rating",  "score",
                                                "count",  "value",   "amount", "strength"};
  return std::ranges::find(kNames, NormalName(name)) != std::end(kNames);
}

std::optional<Op> ParseOp(std::string_view word) {
  if (word == "+") return Op::kAdd;
  if (word == "-") return Op::kRemove;
  if (const std::optional<Op> op = OpNamed(NormalName(word))) return op;
  const std::vector<std::string> words = WordsOf(word);
  for (const std::string& each : words) {
    if (IsFormOf(kUnlinkStems, each)) return Op::kRemove;
  }
  if (words.size() != 2) return std::nullopt;
  if (IsAmong(kLinkWords, words[1]) && OpNamed(words[0])) return OpNamed(words[0]);
  return IsAmong(kLinkWords, words[0]) ? OpNamed(words[1]) : std::nullopt;
}

bool SoundsNegative(std::string_view word) {
  return std::ranges::any_of(
      WordsOf(word), [](const std::string& each) { return IsFormOf(kNegativeStems, each); });
}

absl::Status OpReader::Read(std::string_view word, bool certain, Op& op) {
  constexpr size_t kRemembered = 16;
  auto meaning = std::ranges::find(known_, word, &Meaning::word);
  if (meaning == known_.end()) {
    if (known_.size() == kRemembered) known_.pop_back();
    meaning = known_.insert(known_.end(), {std::string(word), ParseOp(word), SoundsNegative(word)});
  }
  op = meaning->op.value_or(Op::kAdd);
  if (meaning->op || !(certain || meaning->negative)) return absl::OkStatus();
  return InvalidArgument(
      "unknown op {}; use add, remove or remove_node, or pass --op-field none if all are additions",
      Quoted(word));
}

}  // namespace linkcast
