#include "publish/list_json.h"

#include <xxhash.h>

#include <algorithm>
#include <string>

#include "base/json_line.h"

namespace linkcast {

uint64_t HashOfList(std::string_view json) {
  constexpr std::string_view kVersion = R"(,"version":)";
  const size_t begin = std::min(json.find(kVersion), json.size());
  const size_t end = std::min(json.find(',', begin + 1), json.size());
  return XXH3_64bits_withSeed(json.data() + end, json.size() - end,
                              XXH3_64bits(json.data(), begin));
}

std::vector<std::string_view> LinksOfList(std::string_view json) {
  constexpr std::string_view kNode = R"({"node":")";
  std::vector<std::string_view> links;
  // The one at the very start is the list's own node.
  for (size_t at = json.find(kNode, 1); at != json.npos; at = json.find(kNode, at)) {
    at += kNode.size();
    links.push_back(json.substr(at, json.find('"', at) - at));
  }
  return links;
}

std::vector<uint32_t> MentionsInList(std::string_view json) {
  std::vector<uint32_t> mentions;
  for (size_t open = json.find(R"("links":)"); open < json.size();) {
    size_t close = open + 1;
    while (close < json.size() && json[close] != '"') close += json[close] == '\\' ? 2 : 1;
    if (close + 1 >= json.size()) break;
    if (json[close + 1] != ':') mentions.push_back(XXH3_64bits(&json[open + 1], close - open - 1));
    open = json.find('"', close + 1);
  }
  std::ranges::sort(mentions);
  return {mentions.begin(), std::ranges::unique(mentions).begin()};
}

uint32_t MentionOf(std::string_view id) {
  return MentionsInList(JsonLine().Field("links", id).Finish()).front();
}

}  // namespace linkcast
