#include "service/store_ingest.h"

#include <spdlog/spdlog.h>

#include <utility>

#include "base/text.h"

namespace linkcast {

StoreIngest::StoreIngest(const ServiceOptions& options, StoreWatch& watch,
                         std::function<void(std::span<const Event>)> before_write)
    : options_(options),
      watch_(watch),
      before_write_(std::move(before_write)),
      client_(options.store->address),
      writer_(client_, watch.mode(), &watch.totals()) {}

absl::StatusOr<EventCounts> StoreIngest::Write(const EventBatch& batch) {
  ASSIGN_OR_RETURN(EventCounts counts, writer_.Apply(batch.events()));
  counts += batch.skipped();
  RedisBatch record;
  RecordProgress(counts, {}, record);
  RETURN_IF_ERROR(client_.Run(record).status());
  return counts;
}

absl::StatusOr<IngestResult> StoreIngest::Ingest(const EventBatch& batch) {
  const MutexLock lock(mutex_);
  // Or each of the calls that wait here would spend its own time-out on a store that hangs.
  RETURN_IF_ERROR(watch_.view()->health);
  before_write_(batch.events());
  const absl::StatusOr<EventCounts> counts = Write(batch);
  if (counts.ok()) return IngestResult{*counts, watch_.totals().Sum().version};
  const bool is_full = absl::IsResourceExhausted(counts.status());
  return Error(
      is_full ? absl::StatusCode::kResourceExhausted : absl::StatusCode::kUnavailable,
      "{}. Some of the events may have been applied; send them all again, which is harmless",
      Message(counts.status()));
}

absl::Status StoreIngest::Load() {
  const MutexLock lock(mutex_);
  const std::shared_ptr<const StoreWatch::View> store = watch_.view();
  RETURN_IF_ERROR(store->health);
  const bool is_empty =
      store->record.counts() == EventCounts() && watch_.totals().Sum().version == 0;
  if (!is_empty && store->record.setting(StoreRecord::kLoading).empty()) {
    spdlog::warn("not loading {}: --load seeds an empty store only",
                 Printable(options_.engine.load_file));
    return absl::OkStatus();
  }
  RedisBatch begin;
  begin.Add({"HSET", layout::kSettingsKey, StoreRecord::kLoading, "1"});
  // Not before the file has given something, so that a mistyped name leaves no mark.
  const auto write = [&](const EventBatch& batch) ABSL_NO_THREAD_SAFETY_ANALYSIS {
    RETURN_IF_ERROR(client_.Run(begin).status());
    return Write(batch).status();
  };
  RETURN_IF_ERROR(ReadLoadFile(options_.engine, write));
  RedisBatch end;
  end.Add({"HDEL", layout::kSettingsKey, StoreRecord::kLoading});
  RETURN_IF_ERROR(client_.Run(end).status());
  watch_.Refresh();
  return absl::OkStatus();
}

}  // namespace linkcast
