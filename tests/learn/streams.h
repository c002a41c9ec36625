// Seeded streams of follows, in which time and direction tell what comes next.
#pragma once

#include <deque>
#include <string>
#include <vector>

#include "base/random.h"
#include "event/event.h"

namespace linkcast {

struct TimedFollow {
  std::string source;
  std::string target;
  int64_t time_ms;

  Event event() const { return {.source = source, .target = target, .time_ms = time_ms}; }
};

// Two dozen nodes are online at a time. They mostly follow each other, and often follow back.
inline std::vector<TimedFollow> LivelyStream(size_t count, uint64_t seed, size_t nodes = 600) {
  Random random(seed);
  const auto anyone = [&] { return std::to_string(random.Below(nodes)); };
  std::deque<std::string> online(24);
  for (std::string& node : online) node = anyone();
  std::vector<TimedFollow> follows;
  while (follows.size() < count) {
    if (random.Below(3) == 0) {
      online.pop_front();
      online.push_back(anyone());
    }
    TimedFollow follow{online[random.Below(online.size())], online[random.Below(online.size())],
                       static_cast<int64_t>(follows.size()) * 1000};
    if (random.Below(10) == 0) follow.target = anyone();
    if (follows.size() > 80 && random.Below(4) == 0) {
      const TimedFollow& earlier = follows[follows.size() - 1 - random.Below(80)];
      follow = {earlier.target, earlier.source, follow.time_ms};
    }
    if (follow.source != follow.target) follows.push_back(follow);
  }
  return follows;
}

}  // namespace linkcast
