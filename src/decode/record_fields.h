// Finds the two ends, the time and the op in a record tree: where the flags say, or else by name.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "decode/field_names.h"
#include "decode/input_options.h"
#include "decode/record_tree.h"
#include "decode/warning_list.h"
#include "event/event.h"

namespace linkcast {

// Each is kMissingNode if the record lacks it.
struct RecordFields {
  const RecordNode* source;
  const RecordNode* target;
  const RecordNode* time;
  const RecordNode* op;
  OpField op_field;
};

// Holds the ids that a record has in another form, such as 7.0 for "7".
struct IdText {
  std::string source;
  std::string target;
};

// A field as the user named it. Like a column's name, it may differ in case and punctuation.
const RecordNode& NamedField(const RecordNode& record, std::string_view path);
// A flag's path within a Debezium row: without "after." and the like.
std::string_view WithoutEnvelope(std::string_view path);

class FieldFinder {
 public:
  // With `in_envelope`, the records are Debezium's rows.
  FieldFinder(const InputOptions& options, bool in_envelope, WarningList& warnings)
      : options_(options), in_envelope_(in_envelope), warnings_(warnings) {}

  RecordFields Find(const RecordNode& record);
  // `schema` is Kafka Connect's, or kMissingNode. The ids may point into `text`.
  absl::Status ReadSource(const RecordNode& record, const RecordFields& fields,
                          const RecordNode& schema, IdText& text, Event& event) const;
  absl::Status ReadPair(const RecordNode& record, const RecordFields& fields,
                        const RecordNode& schema, IdText& text, Event& event) const;
  absl::Status ReadTime(const RecordNode& field, Event& event);
  absl::Status NoKeyField(const RecordNode& record) const;

  // For the last record given to Find(), such as `; source "fan"; target "idol"`.
  std::string Summary() const;

 private:
  void Guess();

  const InputOptions& options_;
  const bool in_envelope_;
  WarningList& warnings_;

  // Records of one stream come in a shape or two, so the last two guesses nearly always serve.
  std::vector<std::string> guessed_names_;
  FieldRoles guessed_;
  std::vector<std::string> earlier_names_;
  FieldRoles earlier_;
  std::vector<const RecordNode*> members_;
};

}  // namespace linkcast
