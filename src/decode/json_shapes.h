// The fast path of JsonParser: it reads a document by comparing it with one parsed before.
//
// The messages of a topic differ in a few values only. Debezium even repeats two kilobytes of
// schema in each. A *shape* is an earlier document, its tree, and a list of the scalars that have
// been seen to vary.
//
// 1. Match() compares the text between those scalars byte for byte, scans each of them, and puts
//    its value into the tree.
// 2. If no shape fits, the caller parses in full and calls Learn(). A document with the punctuation
//    and names of a known shape adds the scalars that differ to its list. Any other is a new shape.
//
// A shape's document is valid JSON, and stays valid with the same structure when one scalar takes
// another's place. So a match gives exactly the tree of a full parse.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "decode/record_tree.h"

namespace linkcast {

class JsonShapes {
 public:
  JsonShapes();
  ~JsonShapes();

  // The tree of `text`, or nullptr. It points into `text`, and lasts until the next call.
  const RecordNode* Match(std::string_view text);
  // `root` must be the tree of `text`.
  void Learn(std::string_view text, const RecordNode& root);

 private:
  struct Shape;

  bool Fill(Shape& shape, std::string_view text);
  bool TakeString(std::string_view& text, RecordNode& node);

  std::vector<std::unique_ptr<Shape>> shapes_;  // The last one used comes first.
  std::string unescaped_;
  // Learning costs several parses, so a stream of ever new shapes may do it only now and then.
  size_t credit_;
};

// The type of a JSON number of any size, or kNull if `text` is none.
RecordNode::Type JsonNumberType(std::string_view text);

}  // namespace linkcast
