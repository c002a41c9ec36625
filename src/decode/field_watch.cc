#include "decode/field_watch.h"

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "decode/op_words.h"
#include "decode/text_fields.h"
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
constexpr std::string_view kUnlinkedWords[] = {
    "distrust", "enemy",   "foe",       "hostile",   "ignored",     "invited", "muted",
    "preimage", "request", "requested", "suspended", "unconfirmed", "waiting"};
constexpr std::string_view kLiveWords[] = {"accepted",  "active",    "approved",
                                           "confirmed", "current",   "enabled",
                                           "exists",    "following", "valid"};
// Beside "active", another status is in doubt unless it is one of these.
constexpr std::string_view kHarmlessStatuses[] = {"close",    "connected", "favorite", "follow",
                                                  "followed", "follower",  "friend",   "friends",
                                                  "mutual",   "new",       "ok",       "verified"};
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

// Beyond these, a field holds free text and not a few codes.
constexpr size_t kMaxCodes = 48;
constexpr size_t kMaxCodeBytes = 48;
constexpr size_t kMaxWordsInCode = 3;

// Tables that allow no null mark a live row with one of these dates.
bool IsUnset(std::string_view value) {
  return IsMissing(value) || IsFalse(value) ||
         IsAmong({{"0000-", "0001-", "1970-", "9999-"}}, value.substr(0, 5));
}

bool IsLiveStatus(std::string_view value) { return HasWord(kLiveWords, value); }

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
      kind_(KindOf(std::string_view(field_).substr(field_.rfind('.') + 1), blocks_)),
      is_state_(HasWord({{"state", "status"}}, field_)) {}

FieldWatch::Kind FieldWatch::KindOf(std::string_view name, bool blocks) {
  if (IsDigits(name)) return Kind::kUnnamed;
  std::vector<std::string> words = WordsOf(name);
  std::erase_if(words, [&](const std::string& word) {
    return IsAmong(kFillerWords, word) || (blocks && word == "blocked");
  });
  const auto has = [&](WordList list) {
    return std::ranges::find_first_of(words, list) != words.end();
  };
  if (has(kUnrelatedWords)) return Kind::kSettled;
  if (has(kStatusWords) || (has({{"state"}}) && NamesLink(name))) return Kind::kStatus;
  const std::string normal = NormalName(name);
  if (has(kEndedWords) || normal == "validto" || (normal == "isblock" && !blocks))
    return Kind::kEnded;
  if (words.size() == 1 && has(kLiveWords)) return Kind::kLive;
  if (words.size() == 1 && has(kLabelWords)) return Kind::kLabel;
  if (words.size() == 1 && has({{"delta", "diff", "polarity", "sign"}})) return Kind::kDelta;
  if ((words.size() == 1 && has({{"end", "until"}})) || normal == "validuntil")
    return Kind::kExpiry;
  return has({{"name"}}) && !has({{"event", "type"}}) ? Kind::kSettled : Kind::kOther;
}

void FieldWatch::Judge(std::string_view value) {
  if (std::ranges::find(seen_, value) != seen_.end()) return;
  if (kind_ == Kind::kUnnamed) return JudgeUnnamed(value);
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
  if (!IsTrue(value) && !IsFalse(value)) return JudgeAsOther(value);
  seen_.emplace_back(value);
  if (std::ranges::any_of(seen_, IsTrue) && std::ranges::any_of(seen_, IsFalse)) {
    Warn(*std::ranges::find_if(seen_, IsFalse), "is true");
    kind_ = Kind::kLabel;
  }
}

void FieldWatch::JudgeUnnamed(std::string_view value) {
  if (value.empty()) return;
  if (value == "1" || value == "+1") {
    seen_.emplace_back(value);
  } else if (value != "0" && value != "-1") {
    JudgeAsOther(value);
  } else if (!seen_.empty()) {  // Until it falls, it may count the time.
    seen_.emplace_back(value);
    Warn(value, "> 0");
    kind_ = Kind::kUnnamed;
  }
}

// The field was taken for a mark of links, but holds one of several classes, a weight or a word.
void FieldWatch::JudgeAsOther(std::string_view value) {
  warnings_->Withdraw(field_);
  seen_.clear();
  kind_ = Kind::kOther;
  JudgeWord(value);
}

void FieldWatch::JudgeWord(std::string_view value) {
  if (value.size() > kMaxCodeBytes || (IsMissing(value) && value != "-")) return;
  if (IsSuspectWord(value)) {
    const bool is_op = ParseOp(value) || ParseOpLetter(value);
    Warn(value, seen_.size() == 1 ? "= " + AsTerm(seen_[0]) : "!= " + AsTerm(value), is_op);
  } else if (seen_.size() < kMaxCodes) {
    CompareWithEarlier(value);
    seen_.emplace_back(value);
  } else if (kind_ == Kind::kOther) {
    kind_ = Kind::kSettled;
  }
}

// A word that is in no list here may still show its meaning beside another.
void FieldWatch::CompareWithEarlier(std::string_view value) {
  const auto contradicts = [&](std::string_view word, std::string_view other) {
    if (IsOpposite(word, other)) return true;
    return is_state_ && IsLiveStatus(other) && !IsLiveStatus(word) &&
           !HasWord(kHarmlessStatuses, word);
  };
  for (const std::string& earlier : seen_) {
    if (contradicts(value, earlier)) return Warn(value, "!= " + AsTerm(value));
    if (contradicts(earlier, value)) return Warn(earlier, "!= " + AsTerm(earlier));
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
  return HasWord(kEndedWords, value) || HasWord(kUnlinkedWords, value) || SoundsNegative(value) ||
         DeniesLink(value);
}

void FieldWatch::Warn(std::string_view value, std::string_view test, bool may_be_op) {
  kind_ = Kind::kSettled;
  const bool numbered = IsDigits(field_);
  warnings_->Raise(
      field_,
      fmt::format(
          "a row whose {} is {} was read as a {}; pass {}--where {} to leave such rows "
          "out, or --op-field none if every row counts",
          numbered ? "column " + field_ : Quoted(field_),
          IsMissing(value) && value != "-" ? "null" : Quoted(value), blocks_ ? "block" : "link",
          may_be_op ? fmt::format("--op-field {} if that says what happened, ", ShellWord(field_))
                    : "",
          ShellWord(fmt::format("{} {}", AsTerm(field_), test))));
}

}  // namespace linkcast
