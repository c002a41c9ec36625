// ReadTimedEvents() of files/file_reader.h.
#include <algorithm>

#include "files/file_reader.h"

namespace linkcast {
namespace {

struct TimeCoverage {
  void Count(const Event& event) {
    if (event.op != Op::kAdd || event.history) return;
    ++links;
    if (event.time_ms == kNoTime) return;
    ++timed;
    earliest = std::min(earliest, event.time_ms);
    latest = std::max(latest, event.time_ms);
  }

  // Empty if the times can order the links.
  std::string Shortfall() const {
    if (links == 0) return "";
    if (timed == 0) return "no link has a time, so the split follows the order of the file";
    if (timed < links) {
      return fmt::format(
          "{} of {} links have no time, so each keeps its place after the one before it",
          links - timed, links);
    }
    return timed > 1 && earliest == latest
               ? "all links have the same time, so the split follows the order of the file"
               : "";
  }

  uint64_t links = 0;
  uint64_t timed = 0;
  int64_t earliest = INT64_MAX;
  int64_t latest = INT64_MIN;
};

}  // namespace

absl::Status ReadTimedEvents(const std::string& path, const InputOptions& options,
                             const BatchSink& sink, const ReadObserver& observer) {
  TimeCoverage coverage;
  const auto count = [&](EventBatch& batch) {
    for (const Event& event : batch.events()) coverage.Count(event);
    return sink(batch);
  };
  RETURN_IF_ERROR(ReadEvents(path, options, count, observer));
  if (const std::string shortfall = coverage.Shortfall();
      !shortfall.empty() && options.time_field != kNoField) {
    observer.Warn(fmt::format(
        "{}: {}; name the times with --time-field and --time-format, or pass --time-field none if "
        "the file is in time order",
        InputName(path), shortfall));
  }
  return absl::OkStatus();
}

}  // namespace linkcast
