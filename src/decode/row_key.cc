#include "decode/row_key.h"

#include <algorithm>
#include <vector>

#include "decode/column_types.h"

namespace linkcast {
namespace {

void AppendEscaped(std::string_view text, std::string& out) {
  for (const char c : text) {
    if (c == ',' || c == '\\') out += '\\';
    out += c;
  }
}

// "a=1,b=2" for {"b":2,"a":1}.
void AppendSorted(const RecordNode& key, std::string& out) {
  std::vector<const RecordNode*> columns;
  key.ForEach([&](const RecordNode& column) { columns.push_back(&column); });
  std::ranges::sort(columns, {}, &RecordNode::name);
  for (const RecordNode* column : columns) {
    out.append(column == columns.front() ? "" : ",").append(column->name).append("=");
    for (uint32_t i = 0; i < column->size; ++i) {
      if (i > 1) out += ',';
      AppendEscaped(column[i].text, out);
    }
  }
}

// Beside a row, a bare key that equals one end is there for partitioning, unless a column such as
// "follow_id" has that value too.
bool IsEndOnly(std::string_view bare, const RecordNode& row, const RecordFields& fields) {
  if (bare != fields.source->text && bare != fields.target->text) return false;
  bool is_column = false;
  row.ForEach([&](const RecordNode& column) {
    is_column |= &column != fields.source && &column != fields.target && column.text == bare;
  });
  return !is_column;
}

}  // namespace

bool IsPlaceholder(std::string_view id) {
  return id.empty() || id == "0" || id == "00000000-0000-0000-0000-000000000000";
}

bool NamesOneRow(const RecordNode& key, const RecordFields& fields) {
  const auto is_only = [&](const RecordNode* end) {
    return key.size == 2 && !end->name.empty() && key[end->name].is_scalar();
  };
  return key.size > 1 && !is_only(fields.source) && !is_only(fields.target);
}

bool IsPairKey(const RecordNode& key, const RecordFields& fields) {
  const auto has = [&](const RecordNode* end) {
    return !end->name.empty() && !key[end->name].is_missing();
  };
  return key.size == 3 && has(fields.source) && has(fields.target);
}

const RecordNode& RowKeyFinder::KeyColumn(const RecordNode& row) const {
  if (!options_.key_field.empty()) {
    return WithoutTypeTag(NamedField(row, WithoutEnvelope(options_.key_field)));
  }
  for (const std::string_view name : {"id", "ID", "Id"}) {
    if (const RecordNode& column = row[name]; !column.is_missing()) return column;
  }
  return kMissingNode;
}

std::string_view RowKeyFinder::Find(const RecordNode& row, const RecordFields& fields,
                                    MessageKey& message, bool deletes_hold_rows) {
  const RecordNode& column = KeyColumn(row);
  const bool has_column =
      column.is_scalar() && &column != fields.source && &column != fields.target;
  const RecordNode* key = !options_.key_field.empty() && has_column ? nullptr : message.Tree();

  const size_t prefix = message.StartRecordKey(key_).size();
  if (key != nullptr && IsPairKey(*key, fields) && deletes_hold_rows && !column.is_missing() &&
      KeyColumn(*key).is_missing()) {
    // Two rows may share a Kafka key made of both ends. A delete that lacks the id goes by pair.
    if (!IsPlaceholder(column.text)) key_ += column.text;
  } else if (key != nullptr && key->is_object() && NamesOneRow(*key, fields)) {
    AppendColumns(*key, fields, message);
  } else if (has_column) {
    key_ += column.text;
  } else if (message.text().empty()) {
    key_ += WithoutTypeTag(row["_id"]).text;  // MongoDB's.
  } else {
    const std::string_view bare = key == nullptr ? message.text() : key->text;
    if (!IsEndOnly(bare, row, fields)) key_ += bare;
  }
  return key_.size() == prefix ? std::string_view() : key_;
}

void RowKeyFinder::AppendColumns(const RecordNode& key, const RecordFields& fields,
                                 const MessageKey& message) {
  const bool named = !options_.key_field.empty();
  const RecordNode& part = KeyColumn(key);
  const RecordFields of_key = named && key.size > 2 ? fields_.Find(key) : fields;
  const bool is_end = &part == of_key.source || &part == of_key.target;
  if (part.is_scalar() && (key.size == 2 || (named && !is_end))) {
    key_ += part.text;
  } else if (message.is_struct_text()) {
    key_ += message.text();
  } else {
    AppendSorted(key, key_);
  }
}

}  // namespace linkcast
