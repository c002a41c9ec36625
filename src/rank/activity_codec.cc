// Activity's stored form. The structs below are written as they lie in memory: little-endian, with
// IEEE 754 floats. A node is its number in the snapshot. In order:
//
// 1. A StoredStream.
// 2. For each node that has had an event, a StoredNode and then its partners, newest first. A
//    partner is a node, and a u32 with the low 31 bits of the tick, plus 2^31 if the StoredNode was
//    the source. `since` counts ticks up to `last_tick`, and the seconds are the clock's low bits.
// 3. The board of active nodes and the three of trending ones, as StoredLeaders, lowest first.
#include <algorithm>
#include <cmath>
#include <string>

#include "base/bytes.h"
#include "rank/activity.h"

namespace linkcast {
namespace {

struct StoredStream {
  uint64_t tick;
  double age;
  int64_t seconds;
};

// Its touches follow it. The last one has kNoNode, and ends the list.
struct StoredNode {
  NodeId node;
  uint32_t touches;
  uint64_t last_tick;
  std::array<float, 4> heat_in;
  std::array<float, 4> heat_out;
  std::array<float, 3> since;  // The first event, the last in, the last out.
  uint32_t seconds_in;
  uint32_t seconds_out;
  uint32_t zero;
};

// The last one of a board has kNoNode.
struct StoredLeader {
  NodeId node;
  uint32_t zero;
  double key;
};

static_assert(sizeof(StoredStream) == 24 && sizeof(StoredNode) == 72 &&
              sizeof(StoredLeader) == 16 && sizeof(Touch) == 8);

template <typename T>
void Append(const T& value, std::string& out) {
  out.append(reinterpret_cast<const char*>(&value), sizeof(T));
}

absl::Status DamagedActivity() { return absl::DataLossError("the recent activity is damaged"); }

template <typename T>
absl::StatusOr<T> TakeValue(const std::function<std::string_view(size_t)>& take) {
  const std::string_view bytes = take(sizeof(T));
  if (bytes.size() != sizeof(T)) return DamagedActivity();
  return Load<T>(&bytes.front());
}

bool HasSoundNumbers(const StoredNode& stored) {
  const auto is_heat = [](float heat) { return heat >= 0 && std::isfinite(heat); };
  return std::ranges::all_of(stored.heat_in, is_heat) &&
         std::ranges::all_of(stored.heat_out, is_heat) &&
         std::ranges::all_of(stored.since, [](float ticks) { return ticks >= 0; });
}

}  // namespace

void Activity::Save(std::span<const NodeId> numbers,
                    const std::function<void(std::string_view)>& write) const {
  const auto number = [&](NodeId node) {
    return node < numbers.size() && Knows(node) ? numbers[node] : kNoNode;
  };
  std::string bytes;
  const auto flush = [&] {
    write(bytes);
    bytes.clear();
  };
  Append(StoredStream{tick_, age_, clock_.seconds()}, bytes);

  std::vector<Touch> touches;
  for (NodeId node = 0; node < id_limit_; ++node) {
    if (number(node) == kNoNode) continue;
    touches.clear();
    for (Touch touch : RingOf(node)) {
      touch.other = number(touch.other);
      if (touch.other != kNoNode) touches.push_back(touch);
    }
    const Record& record = records_[node];
    Append(StoredNode{.node = number(node),
                      .touches = static_cast<uint32_t>(touches.size()),
                      .last_tick = record.last_tick,
                      .heat_in = std::bit_cast<std::array<float, 4>>(record.heat_in),
                      .heat_out = std::bit_cast<std::array<float, 4>>(record.heat_out),
                      .since = {record.since_first, record.since_in, record.since_out},
                      .seconds_in = record.seconds_in,
                      .seconds_out = record.seconds_out},
           bytes);
    for (const Touch touch : touches) Append(touch, bytes);
    flush();
  }
  Append(StoredNode{.node = kNoNode}, bytes);

  for (const Leaderboard& board : boards_) {
    // Lowest first, so that setting them in this order restores the order of equal keys.
    for (size_t place = board.nodes().size(); place-- > 0;) {
      const NodeId node = number(board.nodes()[place]);
      if (node != kNoNode) Append(StoredLeader{.node = node, .key = board.keys()[place]}, bytes);
    }
    Append(StoredLeader{.node = kNoNode}, bytes);
  }
  flush();
}

absl::Status Activity::Restore(NodeId node_count,
                               const std::function<std::string_view(size_t)>& take) {
  const auto lock = Write();
  Reset();
  absl::Status status = RestoreAll(node_count, take);
  if (!status.ok()) Reset();
  CountMemory();
  return status;
}

absl::Status Activity::RestoreAll(NodeId node_count,
                                  const std::function<std::string_view(size_t)>& take) {
  ASSIGN_OR_RETURN(const auto stream, TakeValue<StoredStream>(take));
  constexpr int64_t kMostSeconds = INT64_MAX / 1000;
  if (!std::isfinite(stream.age) || stream.tick >> 56 != 0 || stream.seconds > kMostSeconds ||
      stream.seconds < -kMostSeconds) {
    return DamagedActivity();
  }
  if (stream.tick > 0) {
    tick_ = stream.tick;
    age_ = stream.age;
    clock_ = StreamClock(stream.seconds);
    if (node_count > 0) Cover(node_count - 1);
  }

  while (true) {
    ASSIGN_OR_RETURN(const auto stored, TakeValue<StoredNode>(take));
    if (stored.node == kNoNode) break;
    if (stored.node >= node_count || Knows(stored.node) || stored.touches > kRingSize ||
        stored.last_tick == 0 || stored.last_tick > tick_ || !HasSoundNumbers(stored)) {
      return DamagedActivity();
    }
    ++known_count_;
    Record& record = records_[stored.node];
    record = {.heat_in = std::bit_cast<Float4>(stored.heat_in),
              .heat_out = std::bit_cast<Float4>(stored.heat_out),
              .last_tick = stored.last_tick,
              .ring_size = stored.touches,
              .ring = stored.touches > 0 ? TakeRing(stored.node) : 0,
              .since_first = stored.since[0],
              .since_in = stored.since[1],
              .since_out = stored.since[2],
              .seconds_in = stored.seconds_in,
              .seconds_out = stored.seconds_out};
    for (size_t place = 0; place < stored.touches; ++place) {
      ASSIGN_OR_RETURN(const auto touch, TakeValue<Touch>(take));
      if (touch.other >= node_count) return DamagedActivity();
      rings_[record.ring][place] = touch;
    }
  }
  age_of_tick_ = 1 / static_cast<float>(std::max<size_t>(known_count_, 1));

  for (Leaderboard& board : boards_) {
    while (true) {
      ASSIGN_OR_RETURN(const auto leader, TakeValue<StoredLeader>(take));
      if (leader.node == kNoNode) break;
      if (!Knows(leader.node) || !std::isfinite(leader.key)) return DamagedActivity();
      board.Set(leader.node, leader.key);
    }
  }
  return absl::OkStatus();
}

}  // namespace linkcast
