// Fills a record tree from Avro's binary encoding, as JSON of the same record would fill it: a
// union is its branch, an enum its symbol, a map an object and bytes are base64. Logical types are
// as in avro_values.h. Parsing again ends the life of all nodes and their text.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "decode/avro_schema.h"
#include "decode/record_tree.h"

namespace linkcast {

// Takes an int or a long off the front of `in`. False if that holds no whole one.
bool TakeAvroLong(std::string_view& in, int64_t& value);

class AvroParser {
 public:
  // Takes one value off the front of `bytes`. OUT_OF_RANGE says that they end within it. The tree
  // points into them and into `schema`.
  absl::Status Take(const AvroSchema& schema, std::string_view& bytes);
  // For bytes that must be one value and no more. Every failure is INVALID_ARGUMENT.
  absl::Status Parse(const AvroSchema& schema, std::string_view bytes);
  const RecordNode& root() const { return nodes_.front(); }

 private:
  // The text of a node, as a part of `text_`, which moves while it grows.
  struct MadeText {
    size_t node;
    size_t begin;
    size_t end;
  };

  // Each returns false after setting `failure_`.
  bool ReadValue(uint32_t place, std::string_view name, int depth);
  bool ReadMembers(const AvroType& type, int depth);
  bool ReadScalar(const AvroType& type, RecordNode& node);
  bool ReadInteger(const AvroType& type, RecordNode& node);
  template <typename Real>
  bool ReadReal(RecordNode& node);
  bool ReadBytes(const AvroType& type, RecordNode& node);
  bool TakeLong(int64_t& value);
  bool TakeIndex(size_t count, size_t& index);
  bool TakeBytes(size_t size, std::string_view& bytes);
  bool TakeString(std::string_view& bytes);
  bool Fail(absl::Status failure);

  const AvroSchema* schema_ = nullptr;
  const char* start_ = nullptr;
  std::string_view rest_;
  absl::Status failure_;

  std::vector<RecordNode> nodes_;
  std::string text_;
  std::vector<MadeText> made_;
};

}  // namespace linkcast
