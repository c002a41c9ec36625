// Events and graphs as short text, so that a test can state its whole answer.
#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "event/event.h"
#include "graph/graph_version.h"

namespace linkcast {

using Strings = std::vector<std::string>;

// "+a>b", "-a>b", "x a>", "clear", "block a>b" and so on, then " #key", " @time" and " old" where
// they are set.
inline std::string Show(const Event& event) {
  constexpr const char* kOps[] = {"+",        "-",     "x ",    "clear", "block ",       "unblock ",
                                  "dismiss ", "hide ", "show ", "",      "clear blocks "};
  std::string text = kOps[static_cast<int>(event.op)];
  if (!event.source.empty() || !event.target.empty()) {
    text += fmt::format("{}>{}", event.source, event.target);
  }
  if (!event.key.empty()) text += fmt::format(" #{}", event.key);
  if (event.time_ms != kNoTime) text += fmt::format(" @{}", event.time_ms);
  return event.history ? text + " old" : text;
}

inline Strings Show(std::span<const Event> events) {
  Strings shown;
  for (const Event& event : events) shown.push_back(Show(event));
  return shown;
}

inline std::string EdgeName(std::string_view a, std::string_view b) {
  return fmt::format("{}-{}", std::min(a, b), std::max(a, b));
}

// Such as {"1-2", "2-3"}.
inline std::set<std::string> EdgeNames(const GraphVersion& graph) {
  std::set<std::string> names;
  graph.ForEachEdge([&](Edge e) { names.insert(EdgeName(graph.Name(e.u), graph.Name(e.v))); });
  return names;
}

}  // namespace linkcast
