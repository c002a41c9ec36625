// Events together with the text they point into. Moving a batch keeps its events valid, and a
// batch that is cleared and refilled stops allocating.
#pragma once

#include <cstddef>
#include <cstring>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "event/event.h"

namespace linkcast {

// Checks that an event has the ids its op needs, in UTF-8 and within the limits.
absl::Status CheckEvent(const Event& event);

class EventBatch {
 public:
  std::span<const Event> events() const { return events_; }
  size_t size() const { return events_.size(); }
  bool empty() const { return events_.empty(); }
  // The text held, for bounding a batch by size.
  size_t text_bytes() const { return text_bytes_; }

  // Input that gave no event: only `rejected` and `ignored` are ever set.
  const EventCounts& skipped() const { return skipped_; }
  void CountRejected() { ++skipped_.rejected; }
  void CountIgnored() { ++skipped_.ignored; }

  // Appends a copy of `event` and its text.
  void Add(const Event& event) {
    AddKept({event.op, event.history, Keep(event.source), Keep(event.target), Keep(event.key),
             event.time_ms});
  }
  // Add() for an event that passes CheckEvent().
  absl::Status AddChecked(const Event& event);

  // Copies `text` to a place that lasts until Clear().
  std::string_view Keep(std::string_view text) {
    if (text.empty()) return {};
    if (current_ == blocks_.size() || blocks_[current_].size - used_ < text.size()) {
      NextBlock(text.size());
    }
    char* copy = blocks_[current_].bytes.get() + used_;
    std::memcpy(copy, text.data(), text.size());
    used_ += text.size();
    text_bytes_ += text.size();
    return {copy, text.size()};
  }
  // Appends an event whose text came from Keep().
  void AddKept(const Event& event) { events_.push_back(event); }

  // Gives `time_ms` to the events from `first` on that have no time.
  void SetMissingTimes(size_t first, int64_t time_ms) {
    for (Event& event : std::span(events_).subspan(first)) {
      if (event.time_ms == kNoTime) event.time_ms = time_ms;
    }
  }

  void Clear();

  EventBatch() = default;
  EventBatch(EventBatch&& other) noexcept { Swap(other); }
  EventBatch& operator=(EventBatch&& other) noexcept;

 private:
  struct Block {
    std::unique_ptr<char[]> bytes;
    size_t size;
  };

  void NextBlock(size_t needed);
  void Swap(EventBatch& other) noexcept;

  std::vector<Event> events_;
  std::vector<Block> blocks_;
  size_t current_ = 0;
  size_t used_ = 0;  // Of blocks_[current_].
  size_t text_bytes_ = 0;
  EventCounts skipped_;
};

}  // namespace linkcast
