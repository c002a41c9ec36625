#include "query/answer_json.h"

#include "base/json_line.h"

namespace linkcast {
namespace {

void AddReason(JsonLine& json, const NamedLink& link) {
  json.Field("mutual_count", link.mutual_count).Field("mutual", link.mutual);
  if (!link.path.empty()) json.Field("path", link.path);
}

}  // namespace

std::string RecommendedAsJson(const RecommendedList& list) {
  JsonLine json;
  json.Field("node", list.node).Field("version", list.version).Field("known", list.known);
  json.Field("ranker", list.ranker).BeginArray("links");
  for (const NamedRecommendation& link : list.links) {
    json.BeginObject().Field("node", link.node).Field("score", link.score);
    json.Field("reason", link.reason).Field("mutual_count", link.mutual_count);
    json.Field("mutual", link.mutual).EndObject();
  }
  return json.EndArray().Finish();
}

std::string ListAsJson(const NamedList& list, bool reasons) {
  JsonLine json;
  json.Field("node", list.node).Field("index", list.index);
  json.Field("version", list.version).Field("exact", list.exact);
  if (!list.known) json.Field("known", false);
  json.BeginArray("links");
  for (const NamedLink& link : list.links) {
    json.BeginObject().Field("node", link.node).Field("score", link.score);
    if (reasons) AddReason(json, link);
    json.EndObject();
  }
  return json.EndArray().Finish();
}

std::string GlobalLinkAsJson(const NamedList& list, bool reasons) {
  const NamedLink& link = list.links[0];
  JsonLine json;
  json.Field("source", list.node).Field("target", link.node).Field("index", list.index);
  json.Field("score", link.score).Field("version", list.version);
  if (reasons) AddReason(json, link);
  return json.Finish();
}

std::string ScoresAsJson(const NamedScores& answer) {
  std::string text;
  for (const NamedScore& scored : answer.scores) {
    JsonLine json;
    json.Field("source", scored.pair.source).Field("target", scored.pair.target);
    json.Field("index", scored.index).Field("score", scored.score).Field("linked", scored.linked);
    if (!scored.known) json.Field("known", false);
    if (!scored.exact) json.Field("exact", false);
    text += json.Field("version", answer.version).Finish();
  }
  return text;
}

}  // namespace linkcast
