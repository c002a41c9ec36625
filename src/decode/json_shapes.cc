#include "decode/json_shapes.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cstdint>
#include <cstring>

#include "base/text.h"

namespace linkcast {
namespace {

// Debezium needs three: an insert, an update and a delete. Jetstream needs about ten for its
// commonest events, and a document that fits none is compared with them all.
constexpr size_t kMaxShapes = 12;
constexpr size_t kMaxShapeBytes = size_t{64} << 10;
// Each document earns one credit.
constexpr size_t kCreditPerLesson = 64;
constexpr size_t kMaxCredit = 64 * kCreditPerLesson;

// Where a scalar is written, and its place in the tree.
struct Scalar {
  uint32_t begin;
  uint32_t end;
  uint32_t node;
  friend auto operator<=>(const Scalar&, const Scalar&) = default;
};

// The scalars of a valid document. `skeleton` gets the rest, with a NUL in the place of each.
std::vector<Scalar> FindScalars(std::string_view text, const RecordNode& root,
                                std::string& skeleton) {
  constexpr std::string_view kPunctuation = "{}[],: \t\r\n";
  std::vector<Scalar> scalars;
  uint32_t node = 0;
  for (uint32_t begin = 0, end = 0; begin < text.size(); begin = end) {
    end = begin + 1;
    bool is_scalar = kPunctuation.find(text[begin]) == std::string_view::npos;
    if (text[begin] == '"') {
      while (text[end] != '"') end += text[end] == '\\' ? 2 : 1;
      is_scalar = text[text.find_first_not_of(" \t\r\n", ++end)] != ':';
    } else if (is_scalar) {
      end = text.find_first_of(kPunctuation, begin);
    }
    if (!is_scalar) {
      skeleton.append(text.substr(begin, end - begin));
      continue;
    }
    skeleton += '\0';
    while ((&root)[node].type >= RecordNode::kArray) ++node;
    assert(node < root.size);
    scalars.push_back({begin, end, node++});
  }
  return scalars;
}

// How many leading bytes stand for themselves in a string: ASCII, but for quotes, backslashes and
// control characters. It tests eight at a time. A borrow can mark a byte wrongly, but only above
// one that is marked rightly.
size_t PlainLength(std::string_view text) {
  constexpr uint64_t kOnes = 0x0101010101010101;
  constexpr uint64_t kHighBits = 0x80 * kOnes;
  static_assert(std::endian::native == std::endian::little);
  size_t length = 0;
  for (uint64_t word = 0; length + sizeof(word) <= text.size(); length += sizeof(word)) {
    std::memcpy(&word, text.data() + length, sizeof(word));
    const uint64_t marks = (word | (word - ' ' * kOnes) | ((word ^ '"' * kOnes) - kOnes) |
                            ((word ^ '\\' * kOnes) - kOnes)) &
                           kHighBits;
    if (marks != 0) return length + std::countr_zero(marks) / 8;
  }
  const auto is_plain = [](uint8_t c) { return c >= ' ' && c < 0x80 && c != '"' && c != '\\'; };
  while (length < text.size() && is_plain(text[length])) ++length;
  return length;
}

// A number, true, false or null.
bool TakeBareValue(std::string_view& text, RecordNode& node) {
  size_t length = 0;
  while (length < text.size() && text[length] >= '0' && text[length] <= '9') ++length;
  const size_t digits = length;
  const auto ends_value = [](char c) { return c == ',' || c == '}' || c == ']' || c <= ' '; };
  while (length < text.size() && !ends_value(text[length])) ++length;
  node.text = text.substr(0, length);
  text.remove_prefix(length);
  if (length > 0 && length == digits && node.text[0] != '0') {
    node.type = RecordNode::kInteger;
  } else if (node.text == "null") {
    node = {.name = node.name};
    return true;
  } else {
    const bool boolean = node.text == "true" || node.text == "false";
    node.type = boolean ? RecordNode::kBool : JsonNumberType(node.text);
  }
  return !node.is_null();
}

}  // namespace

RecordNode::Type JsonNumberType(std::string_view text) {
  const auto take = [&](std::string_view any) {
    const bool found = !text.empty() && any.find(text[0]) != any.npos;
    if (found) text.remove_prefix(1);
    return found;
  };
  const auto take_digits = [&] {
    const size_t count =
        std::ranges::find_if(text, [](char c) { return c < '0' || c > '9'; }) - text.begin();
    text.remove_prefix(count);
    return count > 0;
  };
  take("-");
  if (!take("0") && !take_digits()) return RecordNode::kNull;
  if (text.empty()) return RecordNode::kInteger;
  if (take(".") && !take_digits()) return RecordNode::kNull;
  if (take("eE")) {
    take("+-");
    if (!take_digits()) return RecordNode::kNull;
  }
  return text.empty() ? RecordNode::kFraction : RecordNode::kNull;
}

struct JsonShapes::Shape {
  std::string document;
  std::string skeleton;
  std::vector<Scalar> scalars;
  std::vector<Scalar> varying;  // Some of `scalars`, in order.
  OwnedTree tree;
};

JsonShapes::JsonShapes() : credit_(kMaxCredit) {}
JsonShapes::~JsonShapes() = default;

const RecordNode* JsonShapes::Match(std::string_view text) {
  credit_ += credit_ < kMaxCredit ? 1 : 0;
  if (text.size() > kMaxShapeBytes) return nullptr;
  // Nodes point into it, so it must not move.
  if (unescaped_.capacity() < text.size()) unescaped_.reserve(text.size());
  for (auto shape = shapes_.begin(); shape != shapes_.end(); ++shape) {
    if (!Fill(**shape, text)) continue;
    if (shape != shapes_.begin()) std::rotate(shapes_.begin(), shape, shape + 1);
    return shapes_.front()->tree.nodes.data();
  }
  return nullptr;
}

bool JsonShapes::Fill(Shape& shape, std::string_view text) {
  const std::string_view document = shape.document;
  unescaped_.clear();
  size_t compared = 0;
  for (const Scalar& scalar : shape.varying) {
    const size_t fixed = scalar.begin - compared;
    if (text.size() <= fixed || std::memcmp(text.data(), document.data() + compared, fixed) != 0) {
      return false;
    }
    text.remove_prefix(fixed);
    RecordNode& node = shape.tree.nodes[scalar.node];
    if (!(text[0] == '"' ? TakeString(text, node) : TakeBareValue(text, node))) return false;
    compared = scalar.end;
  }
  return text == document.substr(compared);
}

// It leaves \u escapes, which are rare, to the full parser.
bool JsonShapes::TakeString(std::string_view& text, RecordNode& node) {
  text.remove_prefix(1);
  node.type = RecordNode::kString;
  size_t length = PlainLength(text);
  if (length < text.size() && text[length] == '"') [[likely]] {
    node.text = text.substr(0, length);
    text.remove_prefix(length + 1);
    return true;
  }

  constexpr std::string_view kEscapes = "\"\\/bfnrt";
  constexpr std::string_view kEscaped = "\"\\/\b\f\n\r\t";
  const size_t start = unescaped_.size();
  bool ascii = true;
  for (; length + 1 < text.size(); length = PlainLength(text)) {
    const char stop = text[length];
    unescaped_.append(text.substr(0, length));
    text.remove_prefix(length + 1);
    if (stop == '"') {
      node.text = std::string_view(unescaped_).substr(start);
      return ascii || IsUtf8(node.text);
    }
    if (static_cast<uint8_t>(stop) >= 0x80) {
      ascii = false;
      unescaped_ += stop;
      continue;
    }
    const size_t escape = text[0] == '"' ? 0 : kEscapes.find(text[0]);
    if (stop != '\\' || escape == std::string_view::npos) return false;
    unescaped_ += kEscaped[escape];
    text.remove_prefix(1);
  }
  return false;
}

void JsonShapes::Learn(std::string_view text, const RecordNode& root) {
  if (!root.is_object() || text.size() > kMaxShapeBytes || credit_ < kCreditPerLesson) return;
  credit_ -= kCreditPerLesson;
  std::string skeleton;
  std::vector<Scalar> scalars = FindScalars(text, root, skeleton);

  const auto known = std::ranges::find(shapes_, skeleton, &Shape::skeleton);
  if (known == shapes_.end()) {
    if (shapes_.size() == kMaxShapes) shapes_.pop_back();
    shapes_.emplace(shapes_.begin(), new Shape{.document = std::string(text),
                                               .skeleton = std::move(skeleton),
                                               .scalars = std::move(scalars),
                                               .tree = OwnedTree(root)});
    return;
  }
  Shape& shape = **known;
  const auto written = [](std::string_view document, Scalar scalar) {
    return document.substr(scalar.begin, scalar.end - scalar.begin);
  };
  for (size_t i = 0; i < scalars.size(); ++i) {
    const Scalar scalar = shape.scalars[i];
    if (written(shape.document, scalar) == written(text, scalars[i])) continue;
    const auto place = std::ranges::lower_bound(shape.varying, scalar);
    if (place == shape.varying.end() || *place != scalar) shape.varying.insert(place, scalar);
  }
}

}  // namespace linkcast
