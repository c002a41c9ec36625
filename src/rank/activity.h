// What has lately happened in a stream of follows: who dealt with whom, who is active, and who is
// gaining followers. The graph has no times, so this is all that the learned ranker knows of them.
//
// A tick is one follow or repeat. An age is a number of ticks divided by the number of nodes, so
// one set of scales suits streams of any size and rate.
//
// Each node has a 64-byte record. The nodes that were active last, a fifth of all but at least
// 16,384, also have a 256-byte ring of their last partners.
//
// One thread changes it, and may read it freely. Any other thread reads under Read().
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <shared_mutex>
#include <span>
#include <string_view>
#include <vector>

#include "base/page_array.h"
#include "base/prefetch.h"
#include "base/status.h"
#include "graph/change.h"
#include "rank/float4.h"
#include "rank/leaderboard.h"
#include "rank/stream_clock.h"

namespace linkcast {

// The ages over which heat halves, each twelve times the one before.
inline constexpr Float4 kHalfLives = {1.f / 128, 12.f / 128, 144.f / 128, 1728.f / 128};

inline constexpr size_t kRingSize = 32;

// The last event between a ring's owner and one partner, in one direction.
struct Touch {
  NodeId other;
  uint32_t tick : 31;  // The low bits. Activity::AgeOf() makes sense of them.
  uint32_t out : 1;    // The owner was its source.
};

// One node's activity as of now. What has never happened has the age kNever.
struct NodeActivity {
  static constexpr float kNever = 1e6;

  Float4 heat_in{};   // Its new followers, decayed by each half-life.
  Float4 heat_out{};  // The same for the events that it was the source of.
  // Since its first event, and since its last as a target and as a source.
  float age = kNever;
  float age_in = kNever;
  float age_out = kNever;
  // The last two again, on the stream's clock.
  float minutes_in = kNever;
  float minutes_out = kNever;
};

class Activity {
 public:
  // The nodes that were in an event last, and those with the most heat at the three longer
  // half-lives.
  enum Board : uint8_t { kActive, kTrendingFast, kTrendingSlow, kTrendingLong, kBoardCount };

  // Takes in follows and repeats that are not history, and forgets nodes that are gone. Every
  // change must have a time.
  void Note(std::span<const Change> changes);
  void Clear();

  [[nodiscard]] std::shared_lock<std::shared_mutex> Read() const;

  // Any id may be asked about, kNoNode too.
  bool Knows(NodeId node) const { return node < id_limit_ && records_[node].last_tick != 0; }
  NodeActivity Of(NodeId node) const;
  // Newest first. Empty for a node that has lost its ring to others.
  std::span<const Touch> RingOf(NodeId node) const {
    if (node >= id_limit_) return {};
    const Record& record = records_[node];
    if (record.ring_size == 0 || tick_ - record.last_tick > kOldestTouch) return {};
    return {rings_[record.ring].data(), record.ring_size};
  }
  float AgeOf(Touch touch) const { return static_cast<float>(TicksSince(touch)) * age_of_tick_; }
  const Leaderboard& board(Board which) const { return boards_[which]; }
  // Every node that it mentions is below this.
  NodeId id_limit() const { return id_limit_; }

  // The second reads what the first asks for.
  void PrefetchRecord(NodeId node) const {
    if (node < id_limit_) Prefetch(&records_[node]);
  }
  void PrefetchRing(NodeId node) const {
    constexpr size_t kTouchesPerLine = 64 / sizeof(Touch);
    const std::span<const Touch> ring = RingOf(node);
    for (size_t i = 0; i < ring.size(); i += kTouchesPerLine) Prefetch(&ring[i]);
  }

  // Any thread may ask, without a lock.
  size_t MemoryBytes() const { return memory_bytes_.load(std::memory_order_relaxed); }

  // The stored form, which activity_codec.cc describes. A node is written as `numbers[node]`,
  // and is left out if that is kNoNode or missing.
  void Save(std::span<const NodeId> numbers,
            const std::function<void(std::string_view)>& write) const;
  // `take` gives that many bytes, or none at the end. A failure leaves it clear.
  absl::Status Restore(NodeId node_count, const std::function<std::string_view(size_t)>& take);

 private:
  // A touch keeps 31 bits of its tick. One that is this old is dropped when its ring next changes,
  // and a ring that has not changed for as long is not shown, so those bits are always enough.
  static constexpr uint64_t kOldestTouch = uint64_t{1} << 30;
  static constexpr uint32_t kTickMask = (uint32_t{1} << 31) - 1;

  // All of it is as of `last_tick`, which is 0 for a node that has had no event.
  struct alignas(64) Record {
    Float4 heat_in;
    Float4 heat_out;
    uint64_t last_tick : 56;
    uint64_t ring_size : 8;  // 0 if it has no ring.
    uint32_t ring;
    // In ticks before `last_tick`. The last two are infinite until the first such event.
    float since_first;
    float since_in;
    float since_out;
    // The low bits of the stream's clock.
    uint32_t seconds_in;
    uint32_t seconds_out;
  };
  static_assert(sizeof(Record) == 64);
  using Ring = std::array<Touch, kRingSize>;
  struct RingOwner {
    NodeId node;
    bool used_again;  // Since the hand last passed.
  };

  uint32_t TicksSince(Touch touch) const {
    return (static_cast<uint32_t>(tick_) - touch.tick) & kTickMask;
  }
  std::unique_lock<std::shared_mutex> Write();
  // These need Write().
  void Reset();
  void NoteEvent(const Change& change);
  Record& Visit(NodeId node, Touch touch);
  void Cover(NodeId node);
  void AddTouch(NodeId node, Touch touch);
  uint32_t TakeRing(NodeId node);
  void Forget(NodeId node);
  void DropTouchesOfForgotten(NodeId owner);
  void CountMemory();
  absl::Status RestoreAll(NodeId node_count, const std::function<std::string_view(size_t)>& take);

  // The writer holds the turnstile while it waits, so that a stream of readers cannot keep it out.
  mutable std::mutex turnstile_;
  mutable std::shared_mutex mutex_;

  PageArray<Record> records_;
  NodeId id_limit_ = 0;
  size_t known_count_ = 0;
  PageArray<Ring> rings_;
  std::vector<RingOwner> ring_owners_;
  size_t hand_ = 0;  // The next ring to consider for another owner.
  bool ids_released_ = false;
  std::array<Leaderboard, kBoardCount> boards_;

  uint64_t tick_ = 0;
  float age_of_tick_ = 1;
  double age_ = 0;  // Of the stream: the sum of `age_of_tick_` over its ticks.
  StreamClock clock_;
  std::atomic<size_t> memory_bytes_ = 0;
};

}  // namespace linkcast
