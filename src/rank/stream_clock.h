// The time that a stream has reached, as its own events tell it.
//
// An event's time is believed if it is within a day of the median of the last five. Otherwise the
// clock shows that median. So two absurd times in five move nothing, while a real jump, forwards or
// back, is followed from its third event on.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>

namespace linkcast {

class StreamClock {
 public:
  StreamClock() = default;
  explicit StreamClock(int64_t seconds) : now_(seconds), started_(true) { last_.fill(seconds); }

  void Hear(int64_t time_ms) {
    const int64_t seconds = time_ms / 1000;
    if (!started_) *this = StreamClock(seconds);
    std::shift_left(last_.begin(), last_.end(), 1);
    last_.back() = seconds;
    const auto near = [&](int64_t other) { return std::abs(other - seconds) <= kToleranceSeconds; };
    if (std::ranges::all_of(last_, near)) {
      now_ = seconds;
      return;
    }
    auto sorted = last_;
    std::ranges::sort(sorted);
    const int64_t median = sorted[sorted.size() / 2];
    now_ = near(median) ? seconds : median;
  }

  int64_t seconds() const { return now_; }

 private:
  static constexpr int64_t kToleranceSeconds = int64_t{24} * 3600;

  std::array<int64_t, 5> last_{};
  int64_t now_ = 0;
  bool started_ = false;
};

}  // namespace linkcast
