#include "cli/command_line.h"

#include <absl/strings/str_split.h>

#include <algorithm>
#include <optional>

#include "base/text.h"
#include "cli/config_file.h"

namespace linkcast::cli {
namespace {

constexpr size_t kHelpColumn = 32;
constexpr size_t kHelpWidth = 100;

// The words of a command line, by what they are.
struct SortedWords {
  std::vector<std::pair<Flag*, std::string>> values;
  std::vector<std::string> positionals;
  std::optional<std::string> unknown_flag;  // The first.
  bool help = false;
};

// "-" and "-5" are values.
bool LooksLikeFlag(std::string_view word) {
  return word.size() >= 2 && word[0] == '-' && (word[1] < '0' || word[1] > '9');
}

// Splits "--name=value" and "-k5". Any other word is all name.
std::pair<std::string, std::optional<std::string>> SplitFlag(const std::string& word) {
  if (const size_t equals = word.find('='); equals != word.npos) {
    return {word.substr(0, equals), word.substr(equals + 1)};
  }
  if (!word.starts_with("--") && word.size() > 2) return {word.substr(0, 2), word.substr(2)};
  return {word, std::nullopt};
}

absl::StatusOr<SortedWords> SortWords(const std::vector<std::string>& words, Flags& flags) {
  SortedWords sorted;
  for (auto word = words.begin(); word != words.end(); ++word) {
    if (*word == "--") {
      sorted.positionals.insert(sorted.positionals.end(), word + 1, words.end());
      break;
    }
    if (!LooksLikeFlag(*word)) {
      sorted.positionals.push_back(*word);
      continue;
    }
    auto [name, value] = SplitFlag(*word);
    Flag* flag = flags.Find(name);
    if (name == "--help" || name == "-h") {
      sorted.help = true;
    } else if (flag == nullptr) {
      // What follows "=" may be a secret.
      if (!sorted.unknown_flag) sorted.unknown_flag = word->substr(0, word->find('='));
    } else if (value || flag->value_name.empty()) {
      sorted.values.emplace_back(flag, value.value_or("true"));
    } else if (++word == words.end()) {
      return InvalidArgument("{} needs a value", name);
    } else if (word->starts_with("--") && flags.Find(*word) != nullptr) {
      return InvalidArgument("{} needs a value, but {} follows it", name, *word);
    } else {
      sorted.values.emplace_back(flag, *word);
    }
  }
  return sorted;
}

absl::Status TakePositionals(const std::vector<std::string>& values, Flags& flags) {
  auto value = values.begin();
  for (Flag& flag : flags.all()) {
    while (flag.positional() && value != values.end() && (flag.repeated || !flag.given)) {
      RETURN_IF_ERROR(flag.Take(*value++));
    }
  }
  if (value != values.end()) return InvalidArgument("unexpected argument {}", Quoted(*value));
  return absl::OkStatus();
}

std::string HelpLine(const Flag& flag) {
  std::string text = "  " + flag.name;
  if (!flag.positional() && !flag.value_name.empty()) text += " " + flag.value_name;
  if (flag.repeated && !flag.commas) text += "...";

  std::string help = flag.help;
  if (!flag.default_text.empty()) help += " [" + flag.default_text + "]";
  if (flag.required && !flag.positional()) help += " (required)";
  size_t column = text.size() + 2 > kHelpColumn ? kHelpWidth : text.size();
  const std::vector<std::string> words = absl::StrSplit(help, ' ');
  for (const std::string& word : words) {
    if (column + 1 + word.size() > kHelpWidth) {
      text += '\n';
      column = 0;
    }
    const size_t gap = column < kHelpColumn ? kHelpColumn - column : 1;
    text.append(gap, ' ').append(word);
    column += gap + word.size();
  }
  return text + '\n';
}

}  // namespace

absl::StatusOr<Request> ParseCommandLine(const std::vector<std::string>& arguments, Flags& flags) {
  ASSIGN_OR_RETURN(const SortedWords words, SortWords(arguments, flags));
  if (words.help) return Request::kHelp;
  if (words.unknown_flag) return InvalidArgument("unknown flag {}", Quoted(*words.unknown_flag));
  for (const auto& [flag, value] : words.values) RETURN_IF_ERROR(flag->Take(value));
  RETURN_IF_ERROR(TakePositionals(words.positionals, flags));
  if (!flags.config_file().empty()) RETURN_IF_ERROR(ApplyConfigFile(flags.config_file(), flags));
  for (const Flag& flag : flags.all()) {
    if (flag.required && !flag.given) return InvalidArgument("{} is required", flag.name);
  }
  return Request::kRun;
}

std::string HelpText(std::string_view command, std::string_view summary, const Flags& flags) {
  std::string usage = fmt::format("Usage: linkcast {}", command);
  std::string arguments;
  std::vector<std::string_view> groups;
  for (const Flag& flag : flags.all()) {
    if (flag.positional()) {
      const std::string name = flag.name + (flag.repeated ? "..." : "");
      usage += flag.required ? " " + name : " [" + name + "]";
      arguments += HelpLine(flag);
      continue;
    }
    if (flag.required) usage += " " + flag.name + " " + flag.value_name;
    if (std::ranges::find(groups, flag.group) == groups.end()) groups.emplace_back(flag.group);
  }

  std::string text = fmt::format("{}.\n\n{} [FLAGS]\n", summary, usage);
  if (!arguments.empty()) text += "\nArguments:\n" + arguments;
  for (const std::string_view group : groups) {
    text += fmt::format("\n{}:\n", group);
    for (const Flag& flag : flags.all()) {
      if (!flag.positional() && flag.group == group) text += HelpLine(flag);
    }
  }
  if (!flags.footer().empty()) text += "\n" + flags.footer();
  if (!text.ends_with('\n')) text += '\n';
  return text;
}

}  // namespace linkcast::cli
