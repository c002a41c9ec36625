#include "cli/config_file.h"

#include <algorithm>
#include <set>
#include <string_view>
#include <vector>

#include "base/text.h"
#include "decode/text_fields.h"
#include "files/text_file.h"

namespace linkcast::cli {
namespace {

constexpr size_t kMaxConfigBytes = 1 << 20;

class Parser {
 public:
  explicit Parser(std::string_view text) : text_(text) {}

  // Moves to the next setting. False at the end of the file.
  bool Next() {
    SkipBlankLines();
    return at_ < text_.size();
  }
  size_t line() const { return 1 + std::count(text_.begin(), text_.begin() + at_, '\n'); }

  absl::StatusOr<std::string> Key() {
    if (Peek() == '[') return InvalidArgument("the file has no sections; remove this line");
    std::string key(Until("=\n"));
    const bool plain = key.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_") == key.npos;
    if (key.empty() || !plain || !Consume('=')) {
      return InvalidArgument("expected name = value, where name is a flag without its dashes");
    }
    std::ranges::replace(key, '_', '-');
    return key;
  }

  absl::StatusOr<std::vector<std::string>> Values() {
    SkipBlanks();
    std::vector<std::string> values;
    if (AtList()) {
      ASSIGN_OR_RETURN(values, List());
    } else {
      ASSIGN_OR_RETURN(values.emplace_back(), Value("\n"));
    }
    SkipBlanks();
    if (Peek() != '\n' && Peek() != '#') return InvalidArgument("unexpected text after the value");
    return values;
  }

 private:
  char Peek() const { return at_ < text_.size() ? text_[at_] : '\n'; }
  bool Consume(char c) {
    if (at_ == text_.size() || text_[at_] != c) return false;
    ++at_;
    return true;
  }
  bool AtNoBreakSpace() const { return text_.substr(at_).starts_with(kNoBreakSpace); }
  void SkipBlanks() {
    while (Peek() == ' ' || Peek() == '\t' || AtNoBreakSpace()) {
      at_ += AtNoBreakSpace() ? kNoBreakSpace.size() : 1;
    }
  }
  void SkipBlankLines() {
    do {
      SkipBlanks();
      if (Peek() == '#') at_ = std::min(text_.find('\n', at_), text_.size());
    } while (Consume('\n'));
  }

  // The trimmed text up to one of `stops` or a comment. A "#" inside a word starts none.
  std::string_view Until(std::string_view stops) {
    const size_t start = at_;
    while (stops.find(Peek()) == stops.npos &&
           !(Peek() == '#' && (text_[at_ - 1] == ' ' || text_[at_ - 1] == '\t'))) {
      ++at_;
    }
    return TrimBlanks(text_.substr(start, at_ - start));
  }

  // "[::1]:50051" is an address, not a list.
  bool AtList() const {
    if (Peek() != '[') return false;
    const size_t end = text_.find_first_of("]\"'\n", at_);
    return end == text_.npos || text_.substr(end, 2) != "]:";
  }

  absl::StatusOr<std::vector<std::string>> List() {
    Consume('[');
    std::vector<std::string> values;
    for (bool more = true;;) {
      SkipBlankLines();
      if (Consume(']')) return values;
      if (!more || at_ == text_.size()) return InvalidArgument("expected , or ] in the list");
      ASSIGN_OR_RETURN(values.emplace_back(), Value(",]\n"));
      SkipBlankLines();
      more = Consume(',');
    }
  }

  absl::StatusOr<std::string> Value(std::string_view stops) {
    const char quote = Peek();
    if (quote != '"' && quote != '\'') {
      const std::string_view bare = Until(stops);
      if (bare.empty()) return InvalidArgument("the value is missing");
      return std::string(bare);
    }
    std::string value;
    for (++at_; !Consume(quote); value += text_[at_++]) {
      if (Peek() == '\n') return InvalidArgument("the closing {} is missing", quote);
      if (quote == '"' && Consume('\\') && Peek() != '"' && Peek() != '\\') {
        return InvalidArgument(R"(only \" and \\ are escapes; single quotes take text as it is)");
      }
    }
    return value;
  }

  std::string_view text_;
  size_t at_ = 0;
};

absl::Status ApplySetting(Parser& parser, const std::set<std::string>& overridden, Flags& flags) {
  ASSIGN_OR_RETURN(const std::string key, parser.Key());
  Flag* flag = flags.Find((key.size() == 1 ? "-" : "--") + key);
  if (flag == nullptr || flag->name == "--config") {
    return InvalidArgument("unknown setting {}", Quoted(key));
  }
  ASSIGN_OR_RETURN(const std::vector<std::string> values, parser.Values());
  if (overridden.contains(flag->name)) return absl::OkStatus();
  for (const std::string& value : values) RETURN_IF_ERROR(flag->Take(value));
  return absl::OkStatus();
}

}  // namespace

absl::Status ApplyConfigFile(const std::string& path, Flags& flags) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path, kMaxConfigBytes));
  std::set<std::string> overridden;
  for (const Flag& flag : flags.all()) {
    if (flag.given) overridden.insert({flag.name, flag.overrides});
  }
  for (Parser parser(text); parser.Next();) {
    if (const absl::Status status = ApplySetting(parser, overridden, flags); !status.ok()) {
      return InvalidArgument("{}:{}: {}", Printable(path), parser.line(), Message(status));
    }
  }
  return absl::OkStatus();
}

}  // namespace linkcast::cli
