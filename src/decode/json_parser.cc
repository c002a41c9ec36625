#include "decode/json_parser.h"

#include <simdjson.h>

#include <string>

#include "event/input_limits.h"

namespace linkcast {
namespace {

namespace ondemand = simdjson::ondemand;

std::string_view Token(ondemand::value& value) {
  const std::string_view token = value.raw_json_token();
  return token.substr(0, token.find_last_not_of(kJsonSpace) + 1);
}

// Not JSON, but Python writes them for a missing weight. They count as null.
bool IsPythonFloat(std::string_view token) {
  return token == "NaN" || token == "Infinity" || token == "-Infinity";
}

simdjson::error_code ReadScalar(ondemand::value& value, ondemand::json_type type,
                                RecordNode& node) {
  if (type == ondemand::json_type::string) {
    node.type = RecordNode::kString;
    return value.get_string().get(node.text);
  }
  const std::string_view token = Token(value);
  if (token == "null" || IsPythonFloat(token)) return simdjson::SUCCESS;
  node.text = token;
  node.type = token == "true" || token == "false" ? RecordNode::kBool : JsonNumberType(token);
  return node.is_null() ? simdjson::TAPE_ERROR : simdjson::SUCCESS;
}

simdjson::error_code Read(ondemand::value value, std::string_view name, int depth,
                          std::vector<RecordNode>& nodes) {
  const size_t index = nodes.size();
  nodes.push_back({.name = name});
  ondemand::json_type type{};
  if (const auto error = value.type().get(type)) {
    return IsPythonFloat(Token(value)) ? simdjson::SUCCESS : error;
  }
  if (type != ondemand::json_type::object && type != ondemand::json_type::array) {
    return ReadScalar(value, type, nodes[index]);
  }
  if (depth > kMaxJsonDepth) return simdjson::DEPTH_ERROR;

  if (type == ondemand::json_type::object) {
    nodes[index].type = RecordNode::kObject;
    ondemand::object object;
    if (const auto error = value.get_object().get(object)) return error;
    for (auto member : object) {
      std::string_view key;
      ondemand::value child;
      if (const auto error = member.unescaped_key().get(key)) return error;
      if (const auto error = member.value().get(child)) return error;
      if (const auto error = Read(child, key, depth + 1, nodes)) return error;
    }
  } else {
    nodes[index].type = RecordNode::kArray;
    ondemand::array array;
    if (const auto error = value.get_array().get(array)) return error;
    for (auto item : array) {
      ondemand::value child;
      if (const auto error = item.get(child)) return error;
      if (const auto error = Read(child, {}, depth + 1, nodes)) return error;
    }
  }
  nodes[index].size = nodes.size() - index;
  return simdjson::SUCCESS;
}

}  // namespace

bool LooksLikeJson(std::string_view text) {
  if (text.starts_with("{\"")) return true;
  const size_t first = text.find_first_not_of(kJsonSpace);
  if (first == text.npos || (text[first] != '{' && text[first] != '[')) return false;
  // An id such as {3F2504E0-4F89-11D3} or [deleted] starts edge text.
  const size_t second = text.find_first_not_of(kJsonSpace, first + 1);
  if (second == text.npos) return true;
  if (text[first] == '[') {
    const size_t after_number = text.find_first_not_of("-0123456789 ", second);
    return std::string_view("{[]\"").find(text[second]) != text.npos ||
           (after_number != text.npos && text[after_number] == ',');
  }
  const size_t guid_end = text.find_first_not_of("0123456789abcdefABCDEF-", second);
  return guid_end == second || guid_end == text.npos || text[guid_end] != '}';
}

struct JsonParser::Simd {
  ondemand::parser simd;
  std::string padded;
};

JsonParser::JsonParser() : parser_(std::make_unique<Simd>()) {}
JsonParser::~JsonParser() = default;

absl::Status JsonParser::Parse(std::string_view text) {
  if (const RecordNode* matched = shapes_.Match(text)) {
    root_ = matched;
    return absl::OkStatus();
  }
  RETURN_IF_ERROR(ParseInFull(text));
  shapes_.Learn(text, *root_);
  return absl::OkStatus();
}

absl::Status JsonParser::ParseInFull(std::string_view text) {
  root_ = &kMissingNode;
  // In an array of its own, the text cannot be a bare scalar, which simdjson treats apart, and
  // whatever trails it is a syntax error or a second item.
  std::string& padded = parser_->padded;
  padded.assign("[").append(text).append("]").append(simdjson::SIMDJSON_PADDING, ' ');
  nodes_.clear();
  ondemand::document document;
  ondemand::value value;
  const char* rest = nullptr;
  auto error = parser_->simd.iterate(padded.data(), text.size() + 2, padded.size()).get(document);
  if (!error) error = document.get_value().get(value);
  if (!error) error = Read(value, {}, 0, nodes_);
  if (error == simdjson::DEPTH_ERROR) {
    return InvalidArgument("the JSON is nested more than {} deep", kMaxJsonDepth);
  }
  if (error == simdjson::UTF8_ERROR) return InvalidArgument("the JSON is not UTF-8");
  if (error || !document.current_location().get(rest) || nodes_.size() < 2 ||
      nodes_[1].size + 1 != nodes_.size()) {
    return InvalidArgument("not valid JSON");
  }
  root_ = &nodes_[1];
  return absl::OkStatus();
}

}  // namespace linkcast
