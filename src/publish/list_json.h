// Reads what the publisher needs from the JSON of a list, as query/answer_json.h writes it. It
// looks for fixed runs of text with a quotation mark in them, which cannot occur inside a JSON
// string. Any other text is safe to pass, and gives a result of no meaning.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace linkcast {

// Of all but the graph's version, which changes even when the list does not.
uint64_t HashOfList(std::string_view json);

// The ids of its links, still escaped, and cut short at an escaped quotation mark. So one without a
// backslash is the id itself.
std::vector<std::string_view> LinksOfList(std::string_view json);

// A short hash of each text that its links have as a value, which includes every id that they name.
// Sorted, and each once.
std::vector<uint32_t> MentionsInList(std::string_view json);
uint32_t MentionOf(std::string_view id);

}  // namespace linkcast
