#include "publish/list_json.h"

#include <xxhash.h>

#include <algorithm>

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

}  // namespace linkcast
