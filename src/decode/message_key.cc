#include "decode/message_key.h"

#include <algorithm>

namespace linkcast {

void MessageKey::Reset(std::string_view text, std::string_view scope, const RecordNode* tree) {
  text_ = text;
  scope_ = scope;
  tree_ = tree != nullptr ? std::optional(tree) : std::nullopt;
  schema_ = &kMissingNode;
}

const RecordNode* MessageKey::Tree() {
  if (tree_) return *tree_;
  tree_ = nullptr;
  if (is_struct_text()) {
    tree_ = ParseStructText();
  } else if ((LooksLikeJson(text_) || text_.starts_with('"')) && json_.Parse(text_).ok()) {
    tree_ = &WithoutSchema(json_.root());
    schema_ = &json_.root()["schema"];
  }
  return *tree_;
}

const RecordNode* MessageKey::ParseStructText() {
  std::string_view rest = text_.substr(kStructStart.size());
  rest.remove_suffix(1);
  columns_.assign(1, {.type = RecordNode::kObject});
  while (!rest.empty()) {
    const size_t equals = rest.find('=');
    if (equals == 0 || equals == rest.npos) return nullptr;
    // Values are not escaped, so a comma ends one only if a name and "=" follow it.
    const size_t next_equals = rest.find('=', rest.find(',', equals));
    const size_t end = next_equals == rest.npos ? rest.size() : rest.rfind(',', next_equals);
    columns_.push_back({.type = RecordNode::kString,
                        .name = rest.substr(0, equals),
                        .text = rest.substr(equals + 1, end - equals - 1)});
    rest.remove_prefix(std::min(rest.size(), end + 1));
  }
  columns_[0].size = columns_.size();
  return columns_.data();
}

std::string& MessageKey::StartRecordKey(std::string& key) const {
  key.clear();
  return scope_.empty() ? key : key.append(scope_).append(":");
}

}  // namespace linkcast
