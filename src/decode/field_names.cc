#include "decode/field_names.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "decode/words.h"

namespace linkcast {
namespace {

// Best first. Each name also matches with "id", "node", "user" and the like after it.
using NamePair = std::pair<std::string_view, std::string_view>;
constexpr NamePair kPairs[] = {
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
    {"did", "subject"},
    {"u", "v"},
};
constexpr NamePair kBlockPairs[] = {
    {"blocker", "blocked"}, {"blocker", "blockee"}, {"blocking", "blocked"},
    {"user", "blocked"},    {"account", "blocked"}, {"account", "blockedaccount"},
    {"blockedby", "user"},  {"muter", "muted"},     {"user", "muted"},
};
constexpr std::string_view kIdSuffixes[] = {"", "id", "node", "nodeid", "user", "userid", "name"};

constexpr std::string_view kTimeNames[] = {
    "timems",       "timestampms", "tsms",       "time",         "timestamp",
    "ts",           "createdat",   "followedat", "eventtime",    "datetime",
    "date",         "created",     "createdon",  "insertedat",   "since",
    "unixtime",     "unixts",      "epoch",      "timeus",       "t",
    "createdutc",   "createdtime", "createtime", "creationtime", "createddate",
    "creationdate", "datecreated", "createdts",  "createdatms",
};
constexpr std::string_view kTimeWords[] = {"at",     "created", "date",  "datetime", "epoch",
                                           "millis", "on",      "since", "time",     "timestamp",
                                           "ts",     "unix",    "utc",   "when"};
constexpr std::string_view kOtherTimeWords[] = {"birth",      "deleted", "end",  "ended",
                                                "expires",    "joined",  "last", "removed",
                                                "unfollowed", "until"};

// Best first.
constexpr std::pair<std::string_view, OpField> kOpNames[] = {
    {"op", OpField::kOps},
    {"operation", OpField::kActions},
    {"optype", OpField::kActions},
    {"operationtype", OpField::kActions},
    {"changetype", OpField::kActions},
    {"action", OpField::kActions},
    {"event", OpField::kActions},
    {"eventtype", OpField::kActions},
    {"eventname", OpField::kActions},
    {"verb", OpField::kActions},
    {"type", OpField::kLabels},
    {"kind", OpField::kLabels},
};

constexpr std::string_view kColumnWords[] = {
    "account",    "actor",   "author",    "child",    "col",      "column",    "dest",
    "dst",        "end",     "followed",  "followee", "follower", "following", "friend",
    "from",       "head",    "id",        "item",     "left",     "member",    "name",
    "node",       "numeric", "parent",    "person",   "right",    "source",    "src",
    "start",      "tail",    "target",    "to",       "uid",      "user",      "userid",
    "username",   "vertex",  "followers", "friends",  "neighbor", "neighbors", "neighbour",
    "neighbours", "knows",   "who",       "whom",
};

// Those that people also put in their handles.
constexpr std::string_view kEverydayWords[] = {
    "actor",  "child",  "col",   "end",   "friend", "head", "item",  "left", "member",
    "parent", "person", "right", "start", "tail",   "to",   "knows", "who"};

// Each also matches with an "s" after it.
constexpr std::string_view kNeighborWords[] = {
    "adj",      "adjacency", "adjacent", "connection", "contact",  "followed",  "followee",
    "follower", "following", "follow",   "friend",     "neighbor", "neighbour", "target"};
constexpr std::string_view kListWords[] = {"id",    "ids", "list", "node",
                                           "nodes", "out", "user", "users"};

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
void ChoosePair(std::span<const NamePair> pairs, const std::vector<std::string>& names,
                FieldRoles& roles) {
  const auto rank = [&](EndName a, EndName b) {
    const auto is_id = [&](EndName end) {
      return kIdSuffixes[end.suffix].ends_with("id") && names[end.index].size() > 3;
    };
    if (is_id(a) && is_id(b)) return a.suffix == b.suffix ? 0 : 1;
    if (a.suffix == b.suffix) return 2;
    return a.suffix != 0 && b.suffix != 0 ? 3 : 4;
  };
  int best = 5;
  for (const auto& [source_stem, target_stem] : pairs) {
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

FieldRoles GuessRoles(std::span<const std::string_view> names, bool blocks) {
  std::vector<std::string> normal;
  normal.reserve(names.size());
  for (const std::string_view name : names) normal.push_back(NormalName(name));

  FieldRoles roles;
  if (blocks) ChoosePair(kBlockPairs, normal, roles);
  if (!roles.target) ChoosePair(kPairs, normal, roles);
  if (!roles.target) roles.source = Find(normal, "source");
  for (const std::string_view name : kTimeNames) {
    if (!roles.time) roles.time = Find(normal, name);
  }
  for (const auto& [name, field] : kOpNames) {
    if (roles.op) break;
    roles.op = Find(normal, name);
    roles.op_field = field;
  }
  return roles;
}

bool SoundsLikeColumn(std::string_view name) {
  // "user1" may be a name, but "user_1042" and "user@example.org" are values.
  return HasWord(kColumnWords, name) && std::ranges::count_if(name, absl::ascii_isdigit) <= 1 &&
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

bool NamesNeighbors(std::string_view name) {
  std::vector<std::string> words = WordsOf(name);
  std::erase_if(words, [](const std::string& word) { return IsAmong(kListWords, word); });
  if (words.size() != 1) return false;
  if (words[0].ends_with('s')) words[0].pop_back();
  return IsAmong(kNeighborWords, words[0]);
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

bool SoundsLikeTime(std::string_view name) {
  const std::string normal = NormalName(name);
  const bool timed = HasWord(kTimeWords, name) || normal.find("time") != normal.npos ||
                     normal.find("date") != normal.npos;
  return timed && !NamesOtherTime(name);
}

bool NamesOtherTime(std::string_view name) { return HasWord(kOtherTimeWords, name); }

}  // namespace linkcast
