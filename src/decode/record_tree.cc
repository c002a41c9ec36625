#include "decode/record_tree.h"

#include <charconv>

#include "base/text.h"

namespace linkcast {

OwnedTree::OwnedTree(const RecordNode& root) : nodes(&root, &root + root.size) {
  size_t bytes = 0;
  for (const RecordNode& node : nodes) bytes += node.name.size() + node.text.size();
  text_.reserve(bytes);
  const auto keep = [&](std::string_view& part) {
    text_.insert(text_.end(), part.begin(), part.end());
    part = {text_.data() + text_.size() - part.size(), part.size()};
  };
  for (RecordNode& node : nodes) {
    keep(node.name);
    keep(node.text);
  }
}

const RecordNode& RecordNode::At(std::string_view path) const {
  const RecordNode& whole = (*this)[path];
  if (&whole != &kMissingNode) return whole;
  const std::string_view first = path.substr(0, path.find('.'));
  const RecordNode* step = &(*this)[first];
  size_t wanted = 0;
  if (type == kArray &&
      std::from_chars(first.data(), first.data() + first.size(), wanted).ec == std::errc()) {
    size_t position = 0;
    ForEach([&](const RecordNode& item) { step = position++ == wanted ? &item : step; });
  }
  return first.size() == path.size() ? *step : step->At(path.substr(first.size() + 1));
}

const RecordNode& WithoutSchema(const RecordNode& record) {
  const RecordNode& payload = record["payload"];
  const bool alone = payload.size + 1 == record.size;
  const bool wrapped = !payload.name.empty() && (alone || !record["schema"].name.empty());
  // NOLINTNEXTLINE(bugprone-return-const-ref-from-parameter): a node is never a temporary.
  return wrapped ? payload : record;
}

std::string MemberNames(const RecordNode& object) {
  std::string names;
  object.ForEach([&](const RecordNode& member) {
    if (names.size() < 200) names.append(names.empty() ? "" : ", ").append(Quoted(member.name, 40));
  });
  return names.empty() ? "no fields" : names;
}

}  // namespace linkcast
