#include "kafka/merge.h"

#include <algorithm>
#include <functional>
#include <limits>

namespace linkcast {
namespace {

constexpr int64_t kBeforeAllMessages = std::numeric_limits<int64_t>::min();

}  // namespace

Merge::Merge(Lanes& source, std::span<const Start> starts) : source_(source) {
  lanes_.reserve(starts.size());
  for (const Start& start : starts) {
    lanes_.push_back({.first_new = start.first_new, .next = start.offset});
  }
}

bool Merge::WantsRound() const {
  const auto has_more = [](const Lane& lane) { return !lane.waiting.empty() || lane.is_awaited(); };
  return std::ranges::none_of(lanes_, &Lane::has_due) && std::ranges::any_of(lanes_, has_more);
}

void Merge::Propose() {
  for (Lane& lane : lanes_) {
    lane.proposed = lane.end;
    if (lane.waiting.empty()) continue;
    const Fetched& last = lane.waiting.back();
    lane.proposed = std::max(lane.end, last.offset + (last.kind == Fetched::kEnd ? 0 : 1));
  }
}

void Merge::SetEnd(size_t lane, int64_t end) {
  lanes_[lane].end = end;
  lanes_[lane].due = std::min(lanes_[lane].due, end);
  lanes_[lane].passed_over = false;
}

void Merge::PassOver(size_t lane) { lanes_[lane].passed_over = true; }

void Merge::BeginRound() {
  for (Lane& lane : lanes_) lane.due = std::min(lane.proposed, lane.end);
}

void Merge::Poll() {
  heads_.clear();
  awaited_lanes_ = due_lanes_ = 0;
  current_.reset();
  for (size_t number = 0; number < lanes_.size(); ++number) Enter(number);
}

void Merge::Enter(size_t number) {
  Lane& lane = lanes_[number];
  if (lane.waiting.empty() && !lane.failed) lane.waiting = source_.Take(number);
  if (!lane.waiting.empty()) {
    const Fetched& head = lane.waiting.front();
    const bool is_notice = lane.IsNotice(head);
    // Compaction and transactions leave offsets with no message.
    if (!is_notice) lane.next = head.offset;
    if (is_notice || head.offset < lane.end) {
      heads_.emplace_back(is_notice ? kBeforeAllMessages : head.time_ms, number);
      std::ranges::push_heap(heads_, std::greater());
    }
  }
  awaited_lanes_ += lane.is_awaited() ? 1 : 0;
  due_lanes_ += lane.has_due() ? 1 : 0;
}

std::optional<Merge::Run> Merge::Next() {
  if (current_) Enter(*std::exchange(current_, std::nullopt));
  if (heads_.empty()) return std::nullopt;
  const size_t number = heads_.front().second;
  Lane& lane = lanes_[number];
  const bool is_notice = lane.IsNotice(lane.waiting.front());
  if (!is_notice && (awaited_lanes_ > 0 || due_lanes_ == 0)) return std::nullopt;

  std::ranges::pop_heap(heads_, std::greater());
  heads_.pop_back();
  due_lanes_ -= lane.has_due() ? 1 : 0;
  current_ = number;

  const std::span<const Fetched> items = lane.waiting.first(is_notice ? 1 : RunLength(number));
  lane.waiting = lane.waiting.subspan(items.size());
  if (const Fetched& last = items.back(); last.kind == Fetched::kError) {
    lane.failed = true;
    lane.waiting = {};
  } else {
    lane.next = std::max(lane.next, last.offset + (last.kind == Fetched::kEnd ? 0 : 1));
  }
  return Run{number, items, is_notice};
}

// How many of the lane's messages come before every other head. It stops at the lane's last due
// message, since the round may end there.
size_t Merge::RunLength(size_t number) const {
  const Lane& lane = lanes_[number];
  const int64_t limit = lane.next < lane.due ? lane.due : lane.end;
  const auto ends_run = [&](const Fetched& item) {
    return lane.IsNotice(item) || item.offset >= limit ||
           (!heads_.empty() && Rank(item.time_ms, number) > heads_.front());
  };
  return std::ranges::find_if(lane.waiting.subspan(1), ends_run) - lane.waiting.begin();
}

}  // namespace linkcast
