// Answers as JSON, an object a line. The command line's --json and the HTTP API both give this.
#pragma once

#include <string>

#include "query/recommendations.h"
#include "query/requests.h"

namespace linkcast {

std::string RecommendedAsJson(const RecommendedList& list);
// `reasons` is whether the request asked for them.
std::string ListAsJson(const NamedList& list, bool reasons);
// One link of the whole graph's list, given as its source's list of one.
std::string GlobalLinkAsJson(const NamedList& list, bool reasons);
// A line for each score.
std::string ScoresAsJson(const NamedScores& answer);

}  // namespace linkcast
