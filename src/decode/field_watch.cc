#include "decode/field_watch.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "base/text.h"
#include "decode/op_words.h"
#include "decode/times.h"
#include "decode/words.h"

namespace linkcast {
namespace {

// As a field's name or as its value, these say that a link is over, or has not begun.
constexpr std::string_view kEndedWords[] = {
    "archived",     "banned",    "blocked",   "canceled", "cancelled",  "deactivated",
    "declined",     "del",       "delete",    "deleted",  "deletion",   "denied",
    "destroyed",    "disabled",  "discarded", "ended",    "expired",    "inactive",
    "isdeleted",    "pending",   "refused",   "rejected", "removed",    "revoked",
    "terminated",   "tombstone", "trashed",   "unfollow", "unfollowed", "unfriended",
    "unsubscribed", "withdrawn"};
// These say so only as values.
constexpr std::string_view kWaitingWords[] = {"ignored", "invited",   "muted",       "preimage",
                                              "request", "requested", "unconfirmed", "waiting"};
constexpr std::string_view kLiveWords[] = {"accepted",  "active",    "approved",
                                           "confirmed", "current",   "enabled",
                                           "exists",    "following", "valid"};
// As a whole name above 0 and 1, or false and true, these say whether the pair is linked.
constexpr std::string_view kLabelWords[] = {"class",   "connected", "edge",    "follow", "followed",
                                            "follows", "friend",    "friends", "label",  "link",
                                            "linked",  "state",     "weight",  "y"};
// They do not change what a name means, as in "is_active" and "accepted_at".
constexpr std::string_view kFillerWords[] = {"at", "date", "flag", "is", "on", "time", "ts"};
constexpr std::string_view kStatusWords[] = {"action", "change", "op", "operation", "status"};
// Free text, counts, and facts about one end rather than about the link.
constexpr std::string_view kUnrelatedWords[] = {
    "bio",  "body", "comment", "count", "description", "handle", "http",     "login", "message",
    "note", "num",  "number",  "text",  "title",       "total",  "username", "word"};

constexpr std::string_view kThingWords[] = {
    "album",   "anime",  "app",  "article", "artist",    "asin",     "book",    "business",
    "channel", "course", "film", "game",    "group",     "hashtag",  "isbn",    "item",
    "job",     "movie",  "page", "paper",   "place",     "post",     "product", "project",
    "recipe",  "repo",   "sku",  "song",    "subreddit", "tag",      "topic",   "track",
    "venue",   "video",  "iid",  "itemid",  "movieid",   "productid"};
constexpr std::string_view kPersonWords[] = {
    "account", "actor",  "author",   "buyer",   "client", "customer", "listener", "member",
    "person",  "player", "reviewer", "student", "uid",    "user",     "userid",   "visitor"};
constexpr std::string_view kBlockWords[] = {"blocked", "blockee", "blocker", "blocks",
                                            "muted",   "muter",   "mutes"};

// Beyond these, a field holds free text and not a few codes.
constexpr size_t kMaxCodes = 48;
constexpr size_t kMaxCodeBytes = 48;
constexpr size_t kMaxWordsInCode = 3;

// Tables that allow no null mark a live row with one of these dates.
bool IsUnset(std::string_view value) {
  return IsMissing(value) || IsFalse(value) ||
         IsAmong({{"0000-", "0001-", "1970-", "9999-"}}, value.substr(0, 5));
}

bool IsCode(std::string_view value) {
  return ParseNumber(value) || IsTrue(value) || IsFalse(value);
}

// `text` as one term of a condition.
std::string AsTerm(std::string_view text) {
  return text.find_first_of(" \t=!<>") == text.npos ? Printable(text) : Quoted(text);
}

}  // namespace

FieldWatch::FieldWatch(std::string field, const InputOptions& options, WarningList& warnings)
    : field_(std::move(field)),
      blocks_(options.blocks),
      warnings_(&warnings),
      kind_(KindOf(std::string_view(field_).substr(field_.rfind('.') + 1), blocks_)) {}

FieldWatch::Kind FieldWatch::KindOf(std::string_view name, bool blocks) {
  std::vector<std::string> words = WordsOf(name);
  std::erase_if(words, [&](const std::string& word) {
    return IsAmong(kFillerWords, word) || (blocks && word == "blocked");
  });
  const auto has = [&](WordList list) {
    return std::ranges::find_first_of(words, list) != words.end();
  };
  if (has(kUnrelatedWords)) return Kind::kSettled;
  if (has(kStatusWords)) return Kind::kStatus;
  const std::string normal = NormalName(name);
  if (has(kEndedWords) || normal == "validto" || (normal == "isblock" && !blocks))
    return Kind::kEnded;
  if (words.size() == 1 && has(kLiveWords)) return Kind::kLive;
  if (words.size() == 1 && has(kLabelWords)) return Kind::kLabel;
  if (words.size() == 1 && has({{"delta", "diff"}})) return Kind::kDelta;
  if ((words.size() == 1 && has({{"end", "until"}})) || normal == "validuntil")
    return Kind::kExpiry;
  return has({{"name"}}) && !has({{"event", "type"}}) ? Kind::kSettled : Kind::kOther;
}

void FieldWatch::Judge(std::string_view value) {
  if (std::ranges::find(seen_, value) != seen_.end()) return;
  if (kind_ == Kind::kLabel) return JudgeLabel(value);
  if (kind_ == Kind::kStatus || kind_ == Kind::kOther) return JudgeWord(value);
  if (kind_ == Kind::kExpiry) return JudgeExpiry(value);
  if (kind_ == Kind::kDelta) return value == "-1" ? Warn(value, "> 0") : JudgeWord(value);
  if (kind_ == Kind::kLive) {
    if (IsUnset(value)) Warn(value, IsFalse(value) ? "is true" : "is not null");
  } else if (!IsUnset(value)) {
    const bool nullable = seen_.empty() || IsMissing(seen_[0]);
    Warn(value, IsTrue(value) ? "is not true" : nullable ? "is null" : "= " + AsTerm(seen_[0]));
  } else if (seen_.empty()) {
    seen_.emplace_back(value);
  }
}

void FieldWatch::JudgeExpiry(std::string_view value) {
  if (!seen_.empty() && IsMissing(seen_[0]) == IsMissing(value)) return;
  if (seen_.empty()) {
    seen_.emplace_back(value);
  } else {
    Warn(IsMissing(value) ? seen_[0] : value, "is null");
  }
}

void FieldWatch::JudgeLabel(std::string_view value) {
  if (!IsTrue(value) && !IsFalse(value)) {
    // One of several classes, then, or a word.
    warnings_->Withdraw(field_);
    seen_.clear();
    kind_ = Kind::kOther;
    return JudgeWord(value);
  }
  seen_.emplace_back(value);
  if (std::ranges::any_of(seen_, IsTrue) && std::ranges::any_of(seen_, IsFalse)) {
    Warn(*std::ranges::find_if(seen_, IsFalse), "is true");
    kind_ = Kind::kLabel;
  }
}

void FieldWatch::JudgeWord(std::string_view value) {
  if (value.size() > kMaxCodeBytes || (IsMissing(value) && value != "-")) return;
  if (IsSuspectWord(value)) {
    const bool is_op = ParseOp(value) || ParseOpLetter(value);
    Warn(value, seen_.size() == 1 ? "= " + AsTerm(seen_[0]) : "!= " + AsTerm(value), is_op);
  } else if (seen_.size() < kMaxCodes) {
    seen_.emplace_back(value);
  } else if (kind_ == Kind::kOther) {
    kind_ = Kind::kSettled;
  }
}

bool FieldWatch::IsSuspectWord(std::string_view value) const {
  // Elsewhere these may be a sign, or a grade.
  if (value == "-") return kind_ == Kind::kStatus;
  if (value == "D" || value == "d") {
    const auto is_letter = [](const std::string& word) { return ParseOpLetter(word).has_value(); };
    return kind_ == Kind::kStatus || (!seen_.empty() && std::ranges::all_of(seen_, is_letter));
  }
  // Of two codes for a status, one is unlikely to mean a link.
  if (IsCode(value)) return kind_ == Kind::kStatus && std::ranges::any_of(seen_, IsCode);
  if (WordsOf(value).size() > kMaxWordsInCode || value.find_first_of("@/") != value.npos) {
    return false;
  }
  const Op op = ParseOp(value).value_or(Op::kAdd);
  if (op != Op::kAdd) return !(blocks_ && op == Op::kBlock);
  if (HasWord({{"accepted", "approved", "confirmed"}}, value)) return false;
  return HasWord(kEndedWords, value) || HasWord(kWaitingWords, value) || SoundsNegative(value);
}

void FieldWatch::Warn(std::string_view value, std::string_view test, bool may_be_op) {
  kind_ = Kind::kSettled;
  const bool numbered = std::ranges::all_of(field_, absl::ascii_isdigit);
  warnings_->Raise(
      field_,
      fmt::format(
          "a row whose {} is {} was read as a {}; pass {}--where '{} {}' to leave such rows "
          "out, or --op-field none if every row counts",
          numbered ? "column " + field_ : Quoted(field_),
          IsMissing(value) && value != "-" ? "null" : Quoted(value), blocks_ ? "block" : "link",
          may_be_op ? fmt::format("--op-field {} if that says what happened, ", AsTerm(field_))
                    : "",
          AsTerm(field_), test));
}

EndWatch::EndWatch(std::string_view source_field, std::string_view target_field,
                   const InputOptions& options, WarningList& warnings)
    : warnings_(&warnings) {
  DoubtBlocks(source_field, options, warnings);
  DoubtBlocks(target_field, options, warnings);

  const auto kind_of = [](std::string_view field) -> std::string_view {
    const std::string_view thing = FindWord(kThingWords, field);
    return thing.empty() && HasWord(kPersonWords, field) ? "person" : thing;
  };
  const std::string_view source = kind_of(source_field);
  const std::string_view target = kind_of(target_field);
  if (options.bipartite || source.empty() || target.empty() || source == target) return;
  two_kinds_warning_ = fmt::format(
      "{} and {} sound like two kinds of thing, but their numbers overlap, and equal ids become "
      "one "
      "node; pass --bipartite to keep them apart, or --bipartite=false if they are of one kind",
      Quoted(source_field), Quoted(target_field));
}

void EndWatch::CompareRanges(std::string_view source, std::string_view target) {
  const auto widen = [](Range& range, std::string_view id) {
    uint64_t number = 0;
    const auto [end, error] = std::from_chars(id.data(), id.data() + id.size(), number);
    if (error != std::errc() || end != id.data() + id.size()) return;
    range = {std::min(range.least, number), std::max(range.most, number)};
  };
  widen(sources_, source);
  widen(targets_, target);
  if (std::max(sources_.least, targets_.least) <= std::min(sources_.most, targets_.most)) {
    warnings_->Raise("two kinds", std::exchange(two_kinds_warning_, {}));
  }
}

void DoubtBlocks(std::string_view name, const InputOptions& options, WarningList& warnings) {
  if (options.blocks || !DoubtsRows(options) || !HasWord(kBlockWords, name)) return;
  warnings.Raise(
      "blocks", fmt::format("{} sounds like blocks, but the rows were read as links; pass --blocks "
                            "for a file or --blocks-topic for a topic, or --op-field none if they "
                            "are links",
                            Quoted(name)));
}

}  // namespace linkcast
