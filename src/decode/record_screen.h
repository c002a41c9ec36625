// Applies --where to record trees, and watches the rows that pass (decode/field_watch.h).
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "decode/end_watch.h"
#include "decode/field_watch.h"
#include "decode/input_options.h"
#include "decode/record_fields.h"

namespace linkcast {

class RecordScreen {
 public:
  // With `in_envelope`, the records are Debezium's rows.
  RecordScreen(const InputOptions& options, bool in_envelope, WarningList& warnings);

  bool Passes(const RecordNode& row) { return options_.where.empty() || PassesAll(row); }
  // Whether --where tests that member of `row`.
  bool Tests(const RecordNode& row, const RecordNode& member) const;
  // Takes a row that was read as the link `event`.
  void Watch(const RecordNode& row, const RecordFields& fields, const Event& event);

 private:
  // The objects that lead to a member, innermost first.
  struct Path {
    std::string_view name;
    const Path* outer;
  };
  // The member last seen at one position of a row.
  struct Slot {
    std::string name;
    FieldWatch* watch = nullptr;
  };

  bool PassesAll(const RecordNode& row);
  const RecordNode& Tested(const RecordNode& row, const Condition& condition) const;
  void WatchMembers(const RecordNode& row, const RecordNode& object, const Path* path,
                    const RecordFields& fields);
  FieldWatch* WatchFor(const RecordNode& row, const RecordNode& member, const Path* path);

  const InputOptions& options_;
  const bool in_envelope_;
  WarningList& warnings_;

  std::vector<bool> field_was_seen_;  // For each condition.
  std::optional<EndWatch> ends_;
  std::map<std::string, FieldWatch> watches_;  // By path.
  // Rows repeat their layout, so their members' watches are found by position.
  std::vector<Slot> slots_;
};

}  // namespace linkcast
