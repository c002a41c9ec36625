#include "rank/activity.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <limits>

namespace linkcast {
namespace {

// With the records, a ring for one node in five comes to 117 bytes a node.
constexpr size_t kNodesPerRing = 5;
constexpr size_t kLeastRings = 16'384;
// Readers wait for about 50 microseconds at a time.
constexpr size_t kChangesPerLock = 128;

bool IsLiveEvent(const Change& change) {
  return !change.history &&
         (change.kind == ChangeKind::kFollow || change.kind == ChangeKind::kRepeat);
}

}  // namespace

std::shared_lock<std::shared_mutex> Activity::Read() const {
  const std::lock_guard turn(turnstile_);
  return std::shared_lock(mutex_);
}

std::unique_lock<std::shared_mutex> Activity::Write() {
  const std::lock_guard turn(turnstile_);
  return std::unique_lock(mutex_);
}

void Activity::Note(std::span<const Change> changes) {
  while (!changes.empty()) {
    const std::span<const Change> some = changes.first(std::min(changes.size(), kChangesPerLock));
    changes = changes.subspan(some.size());
    for (const Change& change : some) {
      PrefetchRecord(change.source);
      PrefetchRecord(change.target);
    }
    const auto lock = Write();
    for (const Change& change : some) {
      if (IsLiveEvent(change)) {
        NoteEvent(change);
      } else if (change.kind == ChangeKind::kCleared) {
        Reset();
      } else if (change.kind == ChangeKind::kNodeRemoved) {
        Forget(change.source);
      } else if (change.kind == ChangeKind::kIdReleased) {
        Forget(change.source);
        ids_released_ = true;
      }
    }
    CountMemory();
  }
}

void Activity::Clear() {
  const auto lock = Write();
  Reset();
}

void Activity::Reset() {
  records_ = {};
  rings_ = {};
  ring_owners_ = {};
  boards_ = {};
  id_limit_ = 0;
  known_count_ = hand_ = tick_ = 0;
  ids_released_ = false;
  age_of_tick_ = 1;
  age_ = 0;
  clock_ = {};
  CountMemory();
}

void Activity::CountMemory() {
  memory_bytes_ =
      id_limit_ * sizeof(Record) + ring_owners_.size() * (sizeof(Ring) + sizeof(RingOwner));
}

void Activity::NoteEvent(const Change& change) {
  assert(change.time_ms != kNoTime && change.source != change.target);
  // Ids are released many at a time. This event may be the first to give one a new meaning.
  if (ids_released_) {
    for (const RingOwner& owner : ring_owners_) DropTouchesOfForgotten(owner.node);
    ids_released_ = false;
  }
  Cover(std::max(change.source, change.target));
  known_count_ += (Knows(change.source) ? 0 : 1) + (Knows(change.target) ? 0 : 1);
  age_of_tick_ = 1 / static_cast<float>(known_count_);
  age_ += age_of_tick_;
  ++tick_;
  clock_.Hear(change.time_ms);
  const auto seconds = static_cast<uint32_t>(clock_.seconds());
  const uint32_t tick = tick_ & kTickMask;

  Record& target = Visit(change.target, {change.source, tick, false});
  target.since_in = 0;
  target.seconds_in = seconds;
  Record& source = Visit(change.source, {change.target, tick, true});
  source.since_out = 0;
  source.seconds_out = seconds;
  source.heat_out += 1;
  if (change.kind == ChangeKind::kRepeat) return;

  target.heat_in += 1;
  // All heat decays alike, so the logarithm of heat that is brought back to the stream's start
  // keeps the nodes in order without ever being updated.
  for (const Board board : {kTrendingFast, kTrendingSlow, kTrendingLong}) {
    boards_[board].Set(change.target, std::log2(target.heat_in[board]) + age_ / kHalfLives[board]);
  }
}

void Activity::Cover(NodeId node) {
  id_limit_ = std::max(id_limit_, node + 1);
  records_.Reserve(id_limit_);
}

// Brings the node's record up to this tick.
Activity::Record& Activity::Visit(NodeId node, Touch touch) {
  Record& record = records_[node];
  if (record.last_tick == 0) {
    record.since_in = record.since_out = std::numeric_limits<float>::infinity();
  } else {
    const auto ticks = static_cast<float>(tick_ - record.last_tick);
    const Float4 decay = HalvedBy(ticks * age_of_tick_ / kHalfLives);
    // Heat below this means nothing, and would decay into subnormal numbers.
    constexpr Float4 kColdest = {1e-9, 1e-9, 1e-9, 1e-9};
    record.heat_in = Max(record.heat_in * decay, kColdest);
    record.heat_out = Max(record.heat_out * decay, kColdest);
    record.since_first += ticks;
    record.since_in += ticks;
    record.since_out += ticks;
  }
  AddTouch(node, touch);
  record.last_tick = tick_;
  boards_[kActive].Set(node, static_cast<double>(tick_));
  return record;
}

void Activity::AddTouch(NodeId node, Touch touch) {
  Record& record = records_[node];
  size_t size = RingOf(node).size();
  if (record.ring_size == 0) {
    record.ring = TakeRing(node);
  } else {
    ring_owners_[record.ring].used_again = true;
  }
  Touch* const ring = rings_[record.ring].data();
  while (size > 0 && TicksSince(ring[size - 1]) > kOldestTouch) --size;
  // It takes the place of the same touch, else a free place, else that of the oldest.
  size_t place = 0;
  while (place < size && (ring[place].other != touch.other || ring[place].out != touch.out)) {
    ++place;
  }
  place = std::min(place, kRingSize - 1);
  std::copy_backward(ring, ring + place, ring + place + 1);
  ring[0] = touch;
  record.ring_size = std::max(size, place + 1);
}

// A new ring while there is room. After that, the clock algorithm picks one that has been idle.
uint32_t Activity::TakeRing(NodeId node) {
  if (ring_owners_.size() < std::max(kLeastRings, id_limit_ / kNodesPerRing)) {
    ring_owners_.push_back({node, false});
    rings_.Reserve(ring_owners_.size());
    return ring_owners_.size() - 1;
  }
  while (true) {
    hand_ = (hand_ + 1) % ring_owners_.size();
    RingOwner& owner = ring_owners_[hand_];
    if (std::exchange(owner.used_again, false)) continue;
    if (owner.node != kNoNode) records_[owner.node].ring_size = 0;
    owner.node = node;
    return hand_;
  }
}

// Partners that have dropped out of its own ring may still have it in theirs. Those touches are
// never saved, and go before its id can mean another node.
void Activity::Forget(NodeId node) {
  if (!Knows(node)) return;
  const std::span<const Touch> ring = RingOf(node);
  if (records_[node].ring_size > 0) ring_owners_[records_[node].ring] = {kNoNode, false};
  records_[node] = Record();
  --known_count_;
  for (const Touch touch : ring) DropTouchesOfForgotten(touch.other);
  for (Leaderboard& board : boards_) board.Remove(node);
}

void Activity::DropTouchesOfForgotten(NodeId owner) {
  if (RingOf(owner).empty()) return;
  Record& record = records_[owner];
  const std::span<Touch> ring(rings_[record.ring].data(), record.ring_size);
  record.ring_size -=
      std::ranges::remove_if(ring, [&](Touch touch) { return !Knows(touch.other); }).size();
  if (record.ring_size == 0) ring_owners_[record.ring] = {kNoNode, false};
}

NodeActivity Activity::Of(NodeId node) const {
  if (!Knows(node)) return {};
  const Record& record = records_[node];
  const auto ticks = static_cast<float>(tick_ - record.last_tick);
  const Float4 decay = HalvedBy(ticks * age_of_tick_ / kHalfLives);
  const auto age = [&](float since) {
    return std::min((ticks + since) * age_of_tick_, NodeActivity::kNever);
  };
  const auto minutes = [&](float since, uint32_t then) {
    const auto seconds = static_cast<int32_t>(static_cast<uint32_t>(clock_.seconds()) - then);
    const float passed = static_cast<float>(std::max(seconds, 0)) * (1.f / 60);
    return std::isinf(since) ? NodeActivity::kNever : std::min(passed, NodeActivity::kNever);
  };
  return {.heat_in = record.heat_in * decay,
          .heat_out = record.heat_out * decay,
          .age = age(record.since_first),
          .age_in = age(record.since_in),
          .age_out = age(record.since_out),
          .minutes_in = minutes(record.since_in, record.seconds_in),
          .minutes_out = minutes(record.since_out, record.seconds_out)};
}

}  // namespace linkcast
