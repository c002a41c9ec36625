// Puts the messages of many partitions into one order: that of their timestamps, with ties going to
// the lower lane, and each lane kept in its own order.
//
// A merge can give out a message only when it has seen the head of every lane, and a lane with no
// head may be idle or only late. The brokers know which, so it works in rounds:
//   1. Propose() notes what is known to exist in each lane.
//   2. The caller then asks the brokers where each lane ends, and passes that to SetEnd().
//   3. BeginRound() makes the messages of step 1 due. Whatever was written before any of them lies
//      below the ends of step 2.
//   4. Next() merges what lies below the ends, until nothing is due. It waits for a lane only if
//      that is short of its end, so an idle or empty one never holds it up.
// A round is finite, so a timestamp far in the future delays its lane by one round and no more.
//
// It holds one Lanes::Take() of each lane, and talks to nothing else. For one thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "kafka/lanes.h"

namespace linkcast {

class Merge {
 public:
  struct Start {
    int64_t offset = 0;     // Where the lane's fetch starts.
    int64_t first_new = 0;  // Messages before this one are read again only to be checked.
  };
  // Either new messages, or one notice: an end, an error, or a message that is read again. Notices
  // wait for no round.
  struct Run {
    size_t lane = 0;
    std::span<const Fetched> items;
    bool is_notice = false;
  };

  Merge(Lanes& source, std::span<const Start> starts);

  // Whether nothing is due, and there are messages that another round would make so.
  bool WantsRound() const;
  void Propose();
  void SetEnd(size_t lane, int64_t end);
  // Stops waiting for the lane, until its next SetEnd().
  void PassOver(size_t lane);
  void BeginRound();

  // Looks for arrivals. Call it before Next(), and again after any of the calls above.
  void Poll();
  // The run lasts until the next call of this or of Poll().
  std::optional<Run> Next();

 private:
  struct Lane {
    std::span<const Fetched> waiting;
    int64_t first_new = 0;
    // Offsets. All before `next` has been given out, and `due` is never past `end`.
    int64_t next = 0;
    int64_t proposed = 0;
    int64_t due = 0;
    int64_t end = 0;
    bool passed_over = false;
    bool failed = false;

    bool is_awaited() const { return waiting.empty() && !passed_over && next < end; }
    bool has_due() const { return next < due && !(passed_over && waiting.empty()); }
    bool IsNotice(const Fetched& item) const {
      return item.kind != Fetched::kMessage || item.offset < first_new;
    }
  };
  // A timestamp and a lane. The least goes first.
  using Rank = std::pair<int64_t, size_t>;

  void Enter(size_t number);
  size_t RunLength(size_t number) const;

  Lanes& source_;
  std::vector<Lane> lanes_;

  // These describe the lanes that have been entered: all but `current_`.
  std::vector<Rank> heads_;  // A heap of those that could be given out.
  size_t awaited_lanes_ = 0;
  size_t due_lanes_ = 0;
  // The lane of the last run, which must not be refilled while that is in use.
  std::optional<size_t> current_;
};

}  // namespace linkcast
