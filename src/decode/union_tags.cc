#include "decode/union_tags.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <span>

#include "decode/words.h"

namespace linkcast {
namespace {

constexpr std::string_view kPrimitiveTags[] = {"int",     "long",  "string",
                                               "boolean", "float", "double"};

bool IsUnionTag(const RecordNode& node) {
  if (!node.is_object() || node.size < 2) return false;
  const RecordNode& only = (&node)[1];
  if (only.size + 1 != node.size) return false;
  if (only.is_scalar() && IsAmong(kPrimitiveTags, only.name)) return true;
  // A record or an enum has its full name, but kcat leaves the namespace out.
  const size_t dot = only.name.rfind('.');
  if (dot == std::string_view::npos) return only.is_object() && only.name == "Value";
  return dot + 1 < only.name.size() && absl::ascii_isupper(only.name[dot + 1]);
}

bool NamesUnionTag(std::string_view path) {
  const size_t dot = path.rfind('.');
  return dot != path.npos &&
         (IsAmong(kPrimitiveTags, path.substr(dot + 1)) || path.find("Value.") != path.npos);
}

}  // namespace

UnionTags::UnionTags(const InputOptions& options) {
  const std::string_view paths[] = {options.source_field, options.target_field, options.time_field,
                                    options.key_field, options.op_field};
  enabled_ = std::ranges::none_of(paths, NamesUnionTag) &&
             std::ranges::none_of(options.where, NamesUnionTag, &Condition::field);
}

const RecordNode& UnionTags::Strip(const RecordNode& root) {
  const std::span<const RecordNode> tree(&root, root.size);
  if (!enabled_ || std::ranges::none_of(tree.subspan(1), IsUnionTag)) return tree.front();
  nodes_.clear();
  Copy(root, root.name);
  return nodes_.front();
}

void UnionTags::Copy(const RecordNode& node, std::string_view name) {
  const size_t index = nodes_.size();
  nodes_.push_back({.type = node.type, .name = name, .text = node.text});
  node.ForEach([&](const RecordNode& member) {
    Copy(IsUnionTag(member) ? (&member)[1] : member, member.name);
  });
  nodes_[index].size = nodes_.size() - index;
}

}  // namespace linkcast
