// Names and values as words, whatever their letter case and punctuation: "Follower ID",
// "followerId" and "follower_id" are one name.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace linkcast {

using WordList = std::span<const std::string_view>;

// Lower case, and no ASCII but letters and digits.
std::string NormalName(std::string_view name);
// In lower case. A word ends where letters do, or at the hump of camelCase.
std::vector<std::string> WordsOf(std::string_view name);

bool IsAmong(WordList words, std::string_view word);
// The first word of `name` that is among `words`, or nothing.
std::string_view FindWord(WordList words, std::string_view name);
inline bool HasWord(WordList words, std::string_view name) {
  return !FindWord(words, name).empty();
}
// Whether `word` is one of the verbs, or its past tense.
bool IsFormOf(WordList verbs, std::string_view word);

// What "true", "t", "yes", "y" and "1" say, and their opposites, in any case.
bool IsTrue(std::string_view value);
bool IsFalse(std::string_view value);

}  // namespace linkcast
