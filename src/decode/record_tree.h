// A structured message as a flat array of nodes, each followed by those below it. It is what the
// formats of records read, whichever syntax the message came in. Numbers keep their digits, so an
// integer of any size can be an id.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace linkcast {

struct RecordNode {
  enum Type : uint8_t { kNull, kBool, kInteger, kFraction, kString, kArray, kObject };

  // The members of an object or the items of an array; nothing for other types.
  template <typename Visit>
  void ForEach(Visit&& visit) const {
    for (const RecordNode* child = this + 1; child < this + size; child += child->size)
      visit(*child);
  }
  // These give a null node for what is missing, so look-ups chain.
  inline const RecordNode& operator[](std::string_view member) const;
  // `path` is a member's name, or names and array indexes joined by dots.
  const RecordNode& At(std::string_view path) const;

  bool is_null() const { return type == kNull; }
  // Unlike a null member, one that is not there has no name.
  bool is_missing() const { return type == kNull && name.empty(); }
  bool is_object() const { return type == kObject; }
  bool is_scalar() const { return type != kNull && type < kArray; }

  Type type = kNull;
  uint32_t size = 1;      // This node and all below it, which follow it in memory.
  std::string_view name;  // In an object.
  std::string_view text;  // A string unescaped, or a number or boolean as written.
};

// What a look-up gives for a member that is not there.
inline constexpr RecordNode kMissingNode;

const RecordNode& RecordNode::operator[](std::string_view member) const {
  if (!is_object()) return kMissingNode;
  for (const RecordNode* child = this + 1; child < this + size; child += child->size) {
    if (child->name == member) return *child;
  }
  return kMissingNode;
}

// A copy of a tree, with its text.
class OwnedTree {
 public:
  explicit OwnedTree(const RecordNode& root);
  OwnedTree(OwnedTree&&) = default;

  std::vector<RecordNode> nodes;

 private:
  std::vector<char> text_;
};

// Takes off the {"schema": ..., "payload": ...} wrapper of Kafka Connect, if it is there.
const RecordNode& WithoutSchema(const RecordNode& record);

// For an error message: the first few names, in quotes.
std::string MemberNames(const RecordNode& object);

}  // namespace linkcast
