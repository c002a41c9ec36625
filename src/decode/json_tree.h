// One JSON document as a flat array of nodes. Numbers keep their digits, so an integer of any size
// can be an id. Parsing again reuses the memory and ends the life of all nodes and their text.
#pragma once

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "base/status.h"

namespace linkcast {

struct JsonNode {
  enum Type : uint8_t { kNull, kBool, kInteger, kFraction, kString, kArray, kObject };

  // The members of an object or the items of an array; nothing for other types.
  template <typename Visit>
  void ForEach(Visit&& visit) const {
    for (const JsonNode* child = this + 1; child < this + size; child += child->size) visit(*child);
  }
  // These give a null node for what is missing, so look-ups chain.
  const JsonNode& operator[](std::string_view member) const;
  // `path` is a member's name, or names and array indexes joined by dots.
  const JsonNode& At(std::string_view path) const;

  bool is_null() const { return type == kNull; }
  bool is_object() const { return type == kObject; }
  bool is_scalar() const { return type != kNull && type < kArray; }

  Type type = kNull;
  uint32_t size = 1;      // This node and all below it, which follow it in memory.
  std::string_view name;  // In an object.
  std::string_view text;  // A string unescaped, or a number or boolean as written.
};

// What a look-up gives for a member that is not there. Unlike a null member, it has no name.
inline constexpr JsonNode kMissingJson;
inline constexpr std::string_view kJsonSpace = " \t\r\n";

class JsonTree {
 public:
  JsonTree();
  ~JsonTree();

  // Takes one value, at most kMaxJsonDepth deep, and checks all of it.
  absl::Status Parse(std::string_view text);
  const JsonNode& root() const { return nodes_[1]; }

 private:
  struct Parser;
  std::unique_ptr<Parser> parser_;
  std::vector<JsonNode> nodes_;
};

}  // namespace linkcast
