#include "shard/store_writer.h"

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "shard/wide_removal.h"

namespace linkcast {
namespace {

// More would spread the cost of a call better, but they may all be about one hub, and its shard
// answers nothing else during a call.
constexpr size_t kEventsWrittenAtOnce = 8192;

void AddChangeCommands(std::span<const NamedChange> changes, RedisBatch& batch) {
  const std::string most = std::to_string(kStreamEntries);
  std::string entry;
  for (const NamedChange& change : changes) {
    AppendChange(change, entry);
    if (entry.size() < kStreamEntryBytes && &change != &changes.back()) continue;
    batch.Add({"XADD", layout::kChangesKey, "MAXLEN", most, "0-*", kChangesField, entry});
    entry.clear();
  }
}

void AddPopularCommands(const WriterNews& news, RedisBatch& batch) {
  using Words = std::vector<std::string>;
  Words scored = {"ZADD", std::string(layout::kPopularKey)};
  Words gone = {"ZREM", std::string(layout::kPopularKey)};
  const size_t empty_size = scored.size();
  std::string scratch;
  for (const auto& [node, followers] : news.followers) {
    const bool is_gone = followers == StepResult::kNoContacts;
    if (!is_gone) scored.push_back(std::to_string(followers));
    (is_gone ? gone : scored).emplace_back(layout::PlainId(node, scratch));
  }
  for (const Words* words : {&scored, &gone}) {
    if (words->size() == empty_size) continue;
    batch.Add(layout::kPopularKey, std::vector<std::string_view>(words->begin(), words->end()));
  }
  if (scored.size() == empty_size) return;
  batch.Add(
      {"ZREMRANGEBYRANK", layout::kPopularKey, "0", fmt::format("-{}", layout::kPopularNodes + 1)});
}

}  // namespace

StoreWriter::StoreWriter(RedisClient& client, EdgeMode mode, StoreTotals* totals,
                         Cancelled cancelled)
    : runner_(client, mode, totals, std::move(cancelled)) {}

absl::StatusOr<EventCounts> StoreWriter::Apply(std::span<const Event> events) {
  EventCounts counts;
  while (!events.empty()) {
    std::span<const Event> run = events.first(std::min(events.size(), kEventsWrittenAtOnce));
    run = run.first(std::ranges::find_if(run, HasScope, &Event::op) - run.begin());
    if (run.empty()) {
      run = events.first(1);
      ASSIGN_OR_RETURN(const bool removed, ApplyWideRemoval(run.front(), runner_, news_,
                                                            [this] { return TellNews(); }));
      ++(removed ? counts.removed : counts.absent);
    } else {
      ASSIGN_OR_RETURN(const EventCounts of_run, pair_events_.Apply(run));
      counts += of_run;
    }
    RETURN_IF_ERROR(TellNews());
    events = events.subspan(run.size());
  }
  return counts;
}

absl::Status StoreWriter::TellNews() {
  RedisBatch batch;
  AddPopularCommands(news_, batch);
  AddChangeCommands(news_.changes, batch);
  news_ = {};
  return runner_.Run(batch).status();
}

}  // namespace linkcast
