// The Kafka key of the message being decoded, parsed when a reader first asks.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "decode/json_parser.h"
#include "decode/record_tree.h"

namespace linkcast {

class MessageKey {
 public:
  // Starts on a message. Both texts must last until the next call.
  void Reset(std::string_view text, std::string_view scope);

  std::string_view text() const { return text_; }
  // The key as an object of columns or as a string, or nullptr if it is neither.
  const RecordNode* Tree();
  // Sets `key` to what the record keys of this message's topic start with.
  std::string& StartRecordKey(std::string& key) const;

 private:
  std::string_view text_;
  std::string_view scope_;
  std::optional<const RecordNode*> tree_;
  JsonParser json_;
};

}  // namespace linkcast
