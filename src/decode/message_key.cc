#include "decode/message_key.h"

namespace linkcast {

void MessageKey::Reset(std::string_view text, std::string_view scope) {
  text_ = text;
  scope_ = scope;
  tree_.reset();
}

const RecordNode* MessageKey::Tree() {
  if (!tree_) {
    const bool may_be_json = LooksLikeJson(text_) || text_.starts_with('"');
    tree_ = may_be_json && json_.Parse(text_).ok() ? &WithoutSchema(json_.root()) : nullptr;
  }
  return *tree_;
}

std::string& MessageKey::StartRecordKey(std::string& key) const {
  key.clear();
  return scope_.empty() ? key : key.append(scope_).append(":");
}

}  // namespace linkcast
