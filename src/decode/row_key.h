// Finds what identifies a row of a table, so that its insert, its delete and its tombstone agree.
// State folders hold these keys, so their text must not change from release to release.
#pragma once

#include <string>
#include <string_view>

#include "decode/input_options.h"
#include "decode/message_key.h"
#include "decode/record_fields.h"

namespace linkcast {

// What a delete holds in place of a column that the database did not log.
bool IsPlaceholder(std::string_view id);

// Whether a Kafka key of columns can name a row. Debezium's message.key.columns can key a topic by
// one end, which many rows share.
bool NamesOneRow(const RecordNode& key, const RecordFields& fields);
// Whether it is made of the two ends and nothing else.
bool IsPairKey(const RecordNode& key, const RecordFields& fields);

class RowKeyFinder {
 public:
  // `fields` must outlive the finder.
  RowKeyFinder(const InputOptions& options, FieldFinder& fields)
      : options_(options), fields_(fields) {}

  // The column that --key-field names, or else "id", in a row or in a Kafka key.
  const RecordNode& KeyColumn(const RecordNode& row) const;

  // The column named by --key-field, else the columns of the Kafka key, else "id", else a Kafka key
  // that is a bare value. Empty if there is none. {"id":9} gives "9", as a bare 9 does. The text
  // lasts until the next call.
  //
  // `deletes_hold_rows` says that the topic's deletes are more than tombstones.
  std::string_view Find(const RecordNode& row, const RecordFields& fields, MessageKey& message,
                        bool deletes_hold_rows);

 private:
  void AppendColumns(const RecordNode& key, const RecordFields& fields, const MessageKey& message);

  const InputOptions& options_;
  FieldFinder& fields_;
  std::string key_;
};

}  // namespace linkcast
