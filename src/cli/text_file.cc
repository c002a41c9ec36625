#include "cli/text_file.h"

#include <algorithm>

namespace linkcast::cli {
namespace {

constexpr size_t kMaxNodeListBytes = size_t{1} << 30;

}  // namespace

absl::StatusOr<std::vector<std::string>> ReadNodeList(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path, kMaxNodeListBytes));
  std::vector<std::string> nodes;
  for (size_t start = 0; start < text.size();) {
    const size_t end = std::min(text.find('\n', start), text.size());
    const std::string_view node = Trim(std::string_view(text).substr(start, end - start));
    if (!node.empty()) nodes.emplace_back(node);
    start = end + 1;
  }
  return nodes;
}

std::string_view Trim(std::string_view text) {
  constexpr std::string_view kBlanks = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

}  // namespace linkcast::cli
