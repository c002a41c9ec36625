// What Queries is asked and what it answers, by node name. proto/linkcast/v1/linkcast.proto
// describes each field for users.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "query/named_filter.h"

namespace linkcast {

inline constexpr uint32_t kDefaultK = 10;

struct ListRequest {
  std::string node;
  uint32_t k = kDefaultK;
  std::string index;  // A name, "auto", or empty for the default.
  NamedFilter filter;
  bool reasons = false;
  bool exact = false;  // Lifts the work budget.
};

struct NamedLink {
  std::string node;
  double score = 0;
  // These three are filled in if the request asks for reasons. See Reason.
  uint32_t mutual_count = 0;
  std::vector<std::string> mutual;
  std::vector<std::string> path;

  friend bool operator==(const NamedLink&, const NamedLink&) = default;
};

struct NamedList {
  std::string node;
  std::string index;  // Never "auto".
  uint64_t version = 0;
  bool exact = true;
  bool known = false;
  std::vector<NamedLink> links;

  friend bool operator==(const NamedList&, const NamedList&) = default;
};

using ListRequests = std::vector<ListRequest>;

struct NamedLists {
  std::vector<NamedList> lists;  // In the order of the requests.
  uint64_t version = 0;
};

struct NamedPair {
  std::string source;
  std::string target;
};

struct ScoreRequest {
  std::vector<NamedPair> pairs;
  std::vector<std::string> indices;  // None for the default.
  bool exact = false;
};

struct NamedScore {
  NamedPair pair;
  std::string index;
  double score = 0;
  bool linked = false;
  bool known = false;
  bool exact = true;
};

struct NamedScores {
  std::vector<NamedScore> scores;  // Pair by pair, and within a pair index by index.
  uint64_t version = 0;
};

}  // namespace linkcast
