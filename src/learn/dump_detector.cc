#include "learn/dump_detector.h"

#include <compare>

#include "learn/test_then_train.h"

namespace linkcast {
namespace {

constexpr std::array<uint32_t, 3> kStrides = {1, 64, 2048};
// Ids in random order take so many steps one way about once in a hundred million runs.
constexpr uint32_t kStepsOfADump = 11;
// Users who sign up one after another make short runs of their own.
constexpr uint32_t kStepsOfADenseDump = 24;

}  // namespace

DumpDetector::DumpDetector() {
  auto* watch = watches_.begin();
  for (const uint32_t stride : kStrides) {
    for (const auto end : {&Change::source, &Change::target}) {
      for (const bool as_numbers : {true, false}) {
        // The first follows count as a dump until their order shows otherwise, as a stream's soon
        // does. So a dump teaches nothing even if it comes one event at a time.
        *watch++ = {.stride = stride,
                    .end = end,
                    .as_numbers = as_numbers,
                    .steps = stride == 1 ? kStepsOfADenseDump : 0};
      }
    }
  }
}

bool DumpDetector::Watch::Extend(std::string_view name) {
  if (name == last) return true;
  const bool by_length = as_numbers && name.size() != last.size();
  const int step = (by_length ? name.size() > last.size() : name > last) ? 1 : -1;
  const bool goes_on = direction != -step;
  if (!last.empty()) direction = step;
  steps = goes_on ? steps + 1 : 1;
  last = name;
  return goes_on;
}

bool DumpDetector::Watch::is_dump() const {
  return steps >= (stride == 1 ? kStepsOfADenseDump : kStepsOfADump);
}

size_t DumpDetector::Mark(std::span<Change> changes, const GraphVersion& names) {
  return Mark(changes, [&](NodeId node) { return names.IsKnown(node) ? names.Name(node) : ""; });
}

size_t DumpDetector::Mark(std::span<Change> changes,
                          const std::function<std::string_view(NodeId)>& name_of) {
  size_t marked = 0;
  const auto mark_run = [&](const Watch& watch, size_t end) {
    for (Change& change : changes.subspan(watch.start, end - watch.start)) {
      if (!IsNewLink(change)) continue;
      change.history = true;
      ++marked;
    }
  };
  for (Watch& watch : watches_) watch.start = 0;
  for (size_t position = 0; position < changes.size(); ++position) {
    const Change& change = changes[position];
    if (!IsNewLink(change) || name_of(change.source).empty() || name_of(change.target).empty()) {
      continue;
    }
    for (Watch& watch : watches_) {
      if (follows_ % watch.stride != 0) break;
      const bool was_dump = watch.is_dump();
      if (watch.Extend(name_of(change.*watch.end))) continue;
      if (was_dump) mark_run(watch, position);
      watch.start = position;
    }
    ++follows_;
  }
  for (const Watch& watch : watches_) {
    if (watch.is_dump()) mark_run(watch, changes.size());
  }
  return marked;
}

}  // namespace linkcast
