// The Kafka key of the message being decoded, parsed when a reader first asks.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "decode/json_parser.h"
#include "decode/record_tree.h"

namespace linkcast {

class MessageKey {
 public:
  // Starts on a message. What it is given must last until the next call. `tree` is the key if it
  // has been parsed already.
  void Reset(std::string_view text, std::string_view scope, const RecordNode* tree = nullptr);

  std::string_view text() const { return text_; }
  // The key as an object of columns or as a string, or nullptr if it is neither.
  const RecordNode* Tree();
  // After Tree(): the key's Connect schema, if it has one.
  const RecordNode& schema() const { return *schema_; }
  // Whether it is as Connect's StringConverter writes the columns: "Struct{id=9}".
  bool is_struct_text() const { return text_.starts_with(kStructStart) && text_.ends_with('}'); }
  // Sets `key` to what the record keys of this message's topic start with.
  std::string& StartRecordKey(std::string& key) const;

 private:
  static constexpr std::string_view kStructStart = "Struct{";

  const RecordNode* ParseStructText();

  std::string_view text_;
  std::string_view scope_;
  std::optional<const RecordNode*> tree_;
  const RecordNode* schema_ = &kMissingNode;
  JsonParser json_;
  std::vector<RecordNode> columns_;
};

}  // namespace linkcast
