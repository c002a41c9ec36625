// Fills a record tree from JSON. Parsing again reuses the memory, and ends the life of all nodes
// and their text.
#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "decode/json_shapes.h"
#include "decode/record_tree.h"

namespace linkcast {

inline constexpr std::string_view kJsonSpace = " \t\r\n";

// Whether the first thing in `text` opens an object or an array.
bool LooksLikeJson(std::string_view text);

class JsonParser {
 public:
  JsonParser();
  ~JsonParser();

  // Takes one value, at most kMaxJsonDepth deep, and checks all of it. The tree may point into
  // `text`.
  absl::Status Parse(std::string_view text);
  // Parse() without the fast path of JsonShapes.
  absl::Status ParseInFull(std::string_view text);
  const RecordNode& root() const { return *root_; }

 private:
  struct Simd;
  std::unique_ptr<Simd> parser_;
  std::vector<RecordNode> nodes_;
  JsonShapes shapes_;
  const RecordNode* root_ = &kMissingNode;
};

}  // namespace linkcast
