#include "decode/truncate_order.h"

#include <charconv>
#include <utility>

#include "decode/column_types.h"

namespace linkcast {
namespace {

constexpr size_t kKeptTextBytes = size_t{4} << 20;

std::optional<int64_t> IntegerIn(const RecordNode& field) {
  const std::string_view text = WithoutTypeTag(field).text;
  int64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return number;
}

}  // namespace

std::optional<LogPosition> LogPosition::Of(const RecordNode& envelope) {
  constexpr int64_t kMicrosInMilli = 1000;
  std::optional<int64_t> time_us = IntegerIn(envelope["ts_us"]);
  if (!time_us) {  // Before Debezium 2.6.
    const int64_t time_ms = IntegerIn(envelope["ts_ms"]).value_or(-1);
    if (time_ms < 0 || time_ms > INT64_MAX / kMicrosInMilli) return std::nullopt;
    time_us = time_ms * kMicrosInMilli;
  }
  return LogPosition{*time_us, IntegerIn(envelope["source"]["lsn"])};
}

// PostgreSQL logs concurrent transactions in no order, but a truncate locks its table.
bool LogPosition::Precedes(const LogPosition& other) const {
  return lsn && other.lsn ? time_us <= other.time_us && *lsn < *other.lsn : time_us < other.time_us;
}

void TruncateOrder::NoteChange(const LogPosition& change, std::span<const Event> events) {
  if (newer_.events.size() >= kKeptEvents || newer_.events.text_bytes() >= kKeptTextBytes) {
    for (const LogPosition& position : older_.positions) {
      if (!latest_forgotten_ || latest_forgotten_->Precedes(position)) latest_forgotten_ = position;
    }
    std::swap(older_, newer_);
    newer_.events.Clear();
    newer_.positions.clear();
  }
  for (Event event : events) {
    event.history = true;  // If it is repeated, it is no new link.
    newer_.events.Add(event);
    newer_.positions.push_back(change);
  }
}

void TruncateOrder::NoteTruncate(const LogPosition& truncate, EventBatch& batch,
                                 WarningList& warnings) {
  // Whoever reads it again reads what follows it again, too.
  const bool is_repeat = truncate_ && truncate_->time_us == truncate.time_us;
  truncate_ = truncate;
  for (const Generation* generation : {&older_, &newer_}) {
    for (size_t i = 0; i < generation->positions.size(); ++i) {
      if (truncate.Precedes(generation->positions[i])) batch.Add(generation->events.events()[i]);
    }
  }
  if (!is_repeat && latest_forgotten_ && truncate.Precedes(*latest_forgotten_)) {
    warnings.Raise("late truncate",
                   "a truncate was read long after rows that were written later, and has removed "
                   "some of them; rebuild from the topic, or sort a file's events by ts_ms");
  }
}

}  // namespace linkcast
