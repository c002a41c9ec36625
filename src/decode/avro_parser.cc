#include "decode/avro_parser.h"

#include <absl/strings/escaping.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <iterator>
#include <utility>

#include "base/bytes.h"
#include "decode/avro_values.h"
#include "event/input_limits.h"

namespace linkcast {
namespace {

// Nulls and empty records take no bytes, so a few bytes can claim billions of them. The number of
// values is therefore tied to the bytes read, with room for any real record.
constexpr size_t kFreeAvroValues = 4096;
constexpr size_t kAvroValuesPerByte = 16;
constexpr size_t kMaxAvroValues = size_t{1} << 20;

constexpr size_t kMaxVarintBytes = 10;

absl::Status AvroCutShort() { return absl::OutOfRangeError("it is cut short"); }

}  // namespace

bool TakeAvroLong(std::string_view& in, int64_t& value) {
  uint64_t zigzag = 0;
  if (!TakeVarint(in, zigzag)) return false;
  value = static_cast<int64_t>(zigzag >> 1 ^ -(zigzag & 1));
  return true;
}

absl::Status AvroParser::Take(const AvroSchema& schema, std::string_view& bytes) {
  schema_ = &schema;
  start_ = bytes.data();
  rest_ = bytes;
  nodes_.clear();
  text_.clear();
  made_.clear();
  if (!ReadValue(schema.root, {}, 0)) return failure_;
  for (const MadeText& made : made_) {
    nodes_[made.node].text = std::string_view(text_).substr(made.begin, made.end - made.begin);
  }
  bytes = rest_;
  return absl::OkStatus();
}

absl::Status AvroParser::Parse(const AvroSchema& schema, std::string_view bytes) {
  if (const absl::Status taken = Take(schema, bytes); !taken.ok()) {
    return absl::InvalidArgumentError(taken.message());
  }
  return bytes.empty() ? absl::OkStatus() : InvalidArgument("bytes are left over after it");
}

bool AvroParser::ReadValue(uint32_t place, std::string_view name, int depth) {
  const AvroType* type = &schema_->types[place];
  if (type->kind == AvroType::kUnion) {
    size_t branch = 0;
    if (!TakeIndex(type->parts.size(), branch)) return false;
    type = &schema_->types[type->parts[branch]];
  }
  const size_t index = nodes_.size();
  const size_t most =
      std::min(kMaxAvroValues, kFreeAvroValues + kAvroValuesPerByte * (rest_.data() - start_));
  if (index >= most) {
    return Fail(InvalidArgument("it holds over {} values, the limit for its size", most));
  }
  RecordNode& node = nodes_.emplace_back(RecordNode{.name = name});

  const bool is_array = type->kind == AvroType::kArray;
  if (is_array || type->kind == AvroType::kRecord || type->kind == AvroType::kMap) {
    if (depth >= kMaxJsonDepth) {
      return Fail(InvalidArgument("it is nested more than {} deep", kMaxJsonDepth));
    }
    node.type = is_array ? RecordNode::kArray : RecordNode::kObject;
    if (!ReadMembers(*type, depth + 1)) return false;
    nodes_[index].size = nodes_.size() - index;
    return true;
  }
  const size_t begin = text_.size();
  if (!ReadScalar(*type, node)) return false;
  if (text_.size() > begin) made_.push_back({index, begin, text_.size()});
  return true;
}

bool AvroParser::ReadMembers(const AvroType& type, int depth) {
  if (type.kind == AvroType::kRecord) {
    for (size_t i = 0; i < type.parts.size(); ++i) {
      if (!ReadValue(type.parts[i], type.names[i], depth)) return false;
    }
    return true;
  }
  // Items come in blocks, up to an empty one. A negative count is followed by the block's size.
  for (int64_t count = 0; TakeLong(count);) {
    if (count == 0) return true;
    if (int64_t size = 0; count < 0 && !TakeLong(size)) return false;
    for (; count != 0; count += count < 0 ? 1 : -1) {
      std::string_view name;
      if (type.kind == AvroType::kMap && !TakeString(name)) return false;
      if (!ReadValue(type.parts[0], name, depth)) return false;
    }
  }
  return false;
}

// Sets the node's text, or appends it to `text_`.
bool AvroParser::ReadScalar(const AvroType& type, RecordNode& node) {
  switch (type.kind) {
    case AvroType::kBoolean: {
      std::string_view byte;
      if (!TakeBytes(1, byte)) return false;
      node.type = RecordNode::kBool;
      node.text = byte[0] == 0 ? "false" : "true";
      return byte[0] == 0 || byte[0] == 1 || Fail(InvalidArgument("a boolean is neither 0 nor 1"));
    }
    case AvroType::kInt:
    case AvroType::kLong:
      return ReadInteger(type, node);
    case AvroType::kFloat:
      return ReadReal<float>(node);
    case AvroType::kDouble:
      return ReadReal<double>(node);
    case AvroType::kBytes:
    case AvroType::kFixed:
      return ReadBytes(type, node);
    case AvroType::kString:
      node.type = RecordNode::kString;
      return TakeString(node.text);
    case AvroType::kEnum: {
      size_t symbol = 0;
      if (!TakeIndex(type.names.size(), symbol)) return false;
      node.type = RecordNode::kString;
      node.text = type.names[symbol];
      return true;
    }
    default:
      return true;  // A null.
  }
}

bool AvroParser::ReadInteger(const AvroType& type, RecordNode& node) {
  int64_t value = 0;
  if (!TakeLong(value)) return false;
  if (type.kind == AvroType::kInt && !std::in_range<int32_t>(value)) {
    return Fail(InvalidArgument("an int has more than 32 bits"));
  }
  // A time of 0 stands for none, and stays a number so that `--where deleted_at=0` holds.
  if (type.meaning != AvroType::kPlain && value != 0 && AppendIsoTime(value, type.meaning, text_)) {
    node.type = RecordNode::kString;
    return true;
  }
  node.type = RecordNode::kInteger;
  const fmt::format_int digits(value);
  text_.append(digits.data(), digits.size());
  return true;
}

template <typename Real>
bool AvroParser::ReadReal(RecordNode& node) {
  std::string_view bytes;
  if (!TakeBytes(sizeof(Real), bytes)) return false;
  Real value = 0;
  std::memcpy(&value, bytes.data(), bytes.size());
  if (!std::isfinite(value)) return true;  // Null, as NaN is in JSON.
  node.type = RecordNode::kFraction;
  fmt::format_to(std::back_inserter(text_), "{}", value);
  return true;
}

bool AvroParser::ReadBytes(const AvroType& type, RecordNode& node) {
  std::string_view bytes;
  if (!(type.kind == AvroType::kFixed ? TakeBytes(type.size, bytes) : TakeString(bytes))) {
    return false;
  }
  const size_t begin = text_.size();
  if (type.meaning == AvroType::kDecimal && AppendDecimal(bytes, type.scale, text_)) {
    node.type = text_.find('.', begin) == text_.npos ? RecordNode::kInteger : RecordNode::kFraction;
    return true;
  }
  node.type = RecordNode::kString;
  if (type.meaning != AvroType::kUuid || !AppendUuid(bytes, text_)) {
    text_ += absl::Base64Escape({bytes.data(), bytes.size()});
  }
  return true;
}

bool AvroParser::TakeLong(int64_t& value) {
  if (TakeAvroLong(rest_, value)) return true;
  return Fail(rest_.size() < kMaxVarintBytes ? AvroCutShort()
                                             : InvalidArgument("a long has more than 64 bits"));
}

bool AvroParser::TakeIndex(size_t count, size_t& index) {
  int64_t value = 0;
  if (!TakeLong(value)) return false;
  index = static_cast<size_t>(value);
  return index < count || Fail(InvalidArgument("a union or an enum has no such choice"));
}

bool AvroParser::TakeBytes(size_t size, std::string_view& bytes) {
  if (size > rest_.size()) return Fail(AvroCutShort());
  bytes = rest_.substr(0, size);
  rest_.remove_prefix(size);
  return true;
}

bool AvroParser::TakeString(std::string_view& bytes) {
  int64_t size = 0;
  if (!TakeLong(size)) return false;
  return size >= 0 ? TakeBytes(size, bytes) : Fail(InvalidArgument("a length is negative"));
}

bool AvroParser::Fail(absl::Status failure) {
  failure_ = std::move(failure);
  return false;
}

}  // namespace linkcast
