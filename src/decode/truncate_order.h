// Puts a table's truncate in its true place among the changes to its rows.
//
// Debezium writes a truncate to one partition and the rows to all, so the changes next to it can be
// read on its wrong side: they share a millisecond, or reach the brokers in another order. Each
// envelope says where it stands in the database's log. So a change from before the last truncate is
// dropped, and those that overtook a truncate are repeated after it. Reading a message twice does
// no harm. For one thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "decode/record_tree.h"
#include "decode/warning_list.h"
#include "event/event_batch.h"

namespace linkcast {

struct LogPosition {
  // Nothing if the envelope has no time.
  static std::optional<LogPosition> Of(const RecordNode& envelope);

  // False where the two do not say. A log sequence number is trusted only as far as the clock
  // agrees, since it starts anew in a restored database.
  bool Precedes(const LogPosition& other) const;

  int64_t time_us = 0;  // When the connector read the change.
  std::optional<int64_t> lsn;
};

class TruncateOrder {
 public:
  // At least so many of the latest events are kept, unless their ids are very long.
  static constexpr size_t kKeptEvents = 16'384;

  bool WasTruncatedAfter(const LogPosition& change) const {
    return truncate_ && change.Precedes(*truncate_);
  }
  void NoteChange(const LogPosition& change, std::span<const Event> events);
  // Appends to `batch` the events that have overtaken the truncate.
  void NoteTruncate(const LogPosition& truncate, EventBatch& batch, WarningList& warnings);

 private:
  struct Generation {
    EventBatch events;
    std::vector<LogPosition> positions;  // One for each event.
  };

  Generation older_;
  Generation newer_;
  std::optional<LogPosition> latest_forgotten_;
  std::optional<LogPosition> truncate_;
};

}  // namespace linkcast
