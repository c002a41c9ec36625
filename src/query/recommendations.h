// What Recommender is asked and what it answers, by node name. proto/linkcast/v1/linkcast.proto
// describes each field for users.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "query/named_filter.h"
#include "query/requests.h"

namespace linkcast {

struct RecommendRequest {
  std::string node;
  uint32_t k = kDefaultK;
  NamedFilter filter;  // The API offers its `exclude` and `candidates`.
};

struct NamedRecommendation {
  std::string node;
  double score = 0;
  std::string reason;  // One of kWhyNames.
  uint32_t mutual_count = 0;
  std::vector<std::string> mutual;

  friend bool operator==(const NamedRecommendation&, const NamedRecommendation&) = default;
};

struct RecommendedList {
  std::string node;
  uint64_t version = 0;
  bool known = false;
  std::string ranker;
  std::vector<NamedRecommendation> links;

  friend bool operator==(const RecommendedList&, const RecommendedList&) = default;
};

using RecommendRequests = std::vector<RecommendRequest>;

struct RecommendedLists {
  std::vector<RecommendedList> lists;  // In the order of the requests.
  uint64_t version = 0;
};

}  // namespace linkcast
