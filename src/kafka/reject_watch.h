// Tells a topic whose messages are nearly all rejected from one with a few bad messages, or with a
// burst of them that has ended.
#pragma once

#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

namespace linkcast {

class RejectWatch {
 public:
  // For a message that shows that the flags fit the topic. A tombstone or a delete by key does not.
  void Accepted() {
    lone_accepts_ = static_cast<uint8_t>(lone_accepts_ << 1 | (streak_ >= kLoneAfter ? 1 : 0));
    streak_ = 0;
    has_accepted_ = true;
  }

  void Rejected(std::string_view reason) {
    // Kept from before the alarm, so that the problem's words stay the same while it lasts.
    if (!is_alarmed()) reason_ = reason;
    ++streak_;
  }

  bool is_alarmed() const {
    return streak_ >= (has_accepted_ ? kLongStreak : kFirstStreak) ||
           std::popcount(lone_accepts_) >= kManyLoneAccepts;
  }

  // Why a message was rejected, without the text that it quotes, which may hold node ids.
  std::string Reason() const {
    const size_t first = reason_.find('"');
    if (first == std::string::npos) return reason_;
    return reason_.substr(0, first) + "\"..." + reason_.substr(reason_.rfind('"'));
  }

 private:
  // Rejects in a row that raise the alarm, before and after any message has been accepted.
  static constexpr uint64_t kFirstStreak = 3;
  static constexpr uint64_t kLongStreak = 20;
  // An accepted message is lone if it follows this many rejects, and it is an alarm when this many
  // of the last eight are. With rejects at random, that is so 95% of the time when nine in ten are
  // rejected, and 0.2% of the time when half are.
  static constexpr uint64_t kLoneAfter = 5;
  static constexpr int kManyLoneAccepts = 3;

  uint64_t streak_ = 0;
  uint8_t lone_accepts_ = 0;  // A bit for each of the last eight.
  bool has_accepted_ = false;
  std::string reason_;
};

}  // namespace linkcast
