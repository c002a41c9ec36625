// Finds the two ends, the time and the op in a record tree: where the flags say, or else by name.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "decode/field_names.h"
#include "decode/input_options.h"
#include "decode/record_tree.h"
#include "event/event.h"

namespace linkcast {

// Each is kMissingNode if the record lacks it.
struct RecordFields {
  const RecordNode* source;
  const RecordNode* target;
  const RecordNode* time;
  const RecordNode* op;
};

// A field as the user named it. Like a column's name, it may differ in case and punctuation.
const RecordNode& NamedField(const RecordNode& record, std::string_view path);
// A flag's path within a Debezium row: without "after." and the like.
std::string_view WithoutEnvelope(std::string_view path);
// `role` is "source" or "target", and `flag_value` what its flag says.
absl::Status ReadId(const RecordNode& record, const RecordNode& value, std::string_view role,
                    std::string_view flag_value, std::string_view& id);

class FieldFinder {
 public:
  // With `in_envelope`, the records are Debezium's rows.
  FieldFinder(const InputOptions& options, bool in_envelope)
      : options_(options), in_envelope_(in_envelope) {}

  RecordFields Find(const RecordNode& record);
  absl::Status ReadPair(const RecordNode& record, const RecordFields& fields, Event& event) const;
  absl::Status ReadTime(const RecordNode& time, Event& event) const;
  absl::Status NoKeyField(const RecordNode& record) const;

  // These two are about the last record given to Find().
  bool op_is_certain() const { return guessed_.op_is_certain || !options_.op_field.empty(); }
  // Such as `; source "fan"; target "idol"`.
  std::string Summary() const;

 private:
  const InputOptions& options_;
  const bool in_envelope_;

  // Records of one stream come in a shape or two, so the last two guesses nearly always serve.
  std::vector<std::string> guessed_names_;
  FieldRoles guessed_;
  std::vector<std::string> earlier_names_;
  FieldRoles earlier_;
  std::vector<const RecordNode*> members_;
};

}  // namespace linkcast
