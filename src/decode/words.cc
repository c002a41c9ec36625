#include "decode/words.h"

#include <absl/strings/ascii.h>

#include <algorithm>

namespace linkcast {
namespace {

bool IsAmongInAnyCase(WordList words, std::string_view value) {
  return std::ranges::any_of(words, [&](std::string_view word) {
    return std::ranges::equal(word, value, {}, {}, absl::ascii_tolower);
  });
}

}  // namespace

std::string NormalName(std::string_view name) {
  std::string normal;
  for (const char c : name) {
    if (absl::ascii_isalnum(c) || !absl::ascii_isascii(c)) normal += absl::ascii_tolower(c);
  }
  return normal;
}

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

bool IsAmong(WordList words, std::string_view word) {
  return std::ranges::find(words, word) != words.end();
}

std::string_view FindWord(WordList words, std::string_view name) {
  for (const std::string& word : WordsOf(name)) {
    if (const auto found = std::ranges::find(words, word); found != words.end()) return *found;
  }
  return {};
}

bool IsFormOf(WordList verbs, std::string_view word) {
  return std::ranges::any_of(verbs, [&](std::string_view verb) {
    return word.starts_with(verb) && IsAmong({{"", "d", "ed", "led"}}, word.substr(verb.size()));
  });
}

bool IsTrue(std::string_view value) {
  return IsAmongInAnyCase({{"true", "t", "yes", "y", "1", "1.0"}}, value);
}

bool IsFalse(std::string_view value) {
  return IsAmongInAnyCase({{"false", "f", "no", "n", "0", "0.0"}}, value);
}

}  // namespace linkcast
