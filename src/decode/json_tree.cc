#include "decode/json_tree.h"

#include <simdjson.h>

#include <algorithm>
#include <charconv>
#include <string>

#include "event/input_limits.h"

namespace linkcast {
namespace {

namespace ondemand = simdjson::ondemand;

// simdjson's own number parser stops at 64 bits. Gives kNull for what is no JSON number.
JsonNode::Type NumberType(std::string_view text) {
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
  if (!take("0") && !take_digits()) return JsonNode::kNull;
  if (text.empty()) return JsonNode::kInteger;
  if (take(".") && !take_digits()) return JsonNode::kNull;
  if (take("eE")) {
    take("+-");
    if (!take_digits()) return JsonNode::kNull;
  }
  return text.empty() ? JsonNode::kFraction : JsonNode::kNull;
}

std::string_view Token(ondemand::value& value) {
  const std::string_view token = value.raw_json_token();
  return token.substr(0, token.find_last_not_of(kJsonSpace) + 1);
}

// Not JSON, but Python writes them for a missing weight. They count as null.
bool IsPythonFloat(std::string_view token) {
  return token == "NaN" || token == "Infinity" || token == "-Infinity";
}

simdjson::error_code ReadScalar(ondemand::value& value, ondemand::json_type type, JsonNode& node) {
  if (type == ondemand::json_type::string) {
    node.type = JsonNode::kString;
    return value.get_string().get(node.text);
  }
  const std::string_view token = Token(value);
  if (token == "null" || IsPythonFloat(token)) return simdjson::SUCCESS;
  node.text = token;
  node.type = token == "true" || token == "false" ? JsonNode::kBool : NumberType(token);
  return node.is_null() ? simdjson::TAPE_ERROR : simdjson::SUCCESS;
}

simdjson::error_code Read(ondemand::value value, std::string_view name, int depth,
                          std::vector<JsonNode>& nodes) {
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
    nodes[index].type = JsonNode::kObject;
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
    nodes[index].type = JsonNode::kArray;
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

const JsonNode& JsonNode::operator[](std::string_view member) const {
  if (!is_object()) return kMissingJson;
  for (const JsonNode* child = this + 1; child < this + size; child += child->size) {
    if (child->name == member) return *child;
  }
  return kMissingJson;
}

const JsonNode& JsonNode::At(std::string_view path) const {
  const JsonNode& whole = (*this)[path];
  if (&whole != &kMissingJson) return whole;
  const std::string_view first = path.substr(0, path.find('.'));
  const JsonNode* step = &(*this)[first];
  size_t wanted = 0;
  if (type == kArray &&
      std::from_chars(first.data(), first.data() + first.size(), wanted).ec == std::errc()) {
    size_t position = 0;
    ForEach([&](const JsonNode& item) { step = position++ == wanted ? &item : step; });
  }
  return first.size() == path.size() ? *step : step->At(path.substr(first.size() + 1));
}

struct JsonTree::Parser {
  ondemand::parser simd;
  std::string padded;
};

JsonTree::JsonTree() : parser_(std::make_unique<Parser>()) {}
JsonTree::~JsonTree() = default;

absl::Status JsonTree::Parse(std::string_view text) {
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
  return absl::OkStatus();
}

}  // namespace linkcast
