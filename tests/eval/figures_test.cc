#include "eval/figures.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>
#include <vector>

namespace linkcast {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pair;

std::vector<std::string_view> KeysUnder(const std::vector<std::string>& names) {
  std::vector<std::string_view> keys;
  for (const Figure& figure : FiguresOf(Protocol::kRandom, ParseMetrics(names).value())) {
    keys.push_back(figure.key);
  }
  return keys;
}

TEST(FiguresTest, MetricsAreChosenByOptionOrByKey) {
  EXPECT_THAT(KeysUnder({"auc"}), ElementsAre("auc"));
  EXPECT_THAT(KeysUnder({"zero-share", "matched_auc"}),
              ElementsAre("auc", "matched_auc", "zero_share"));
  EXPECT_THAT(KeysUnder({"recall_at_k"}),
              ElementsAre("auc", "recall_at_k", "precision_at_k", "mrr"));
  EXPECT_EQ(KeysUnder({"all"}).size(), FiguresOf(Protocol::kRandom).size());
  EXPECT_FALSE(ParseMetrics(std::vector<std::string>{"mrr"})->baseline);
  EXPECT_TRUE(ParseMetrics(std::vector<std::string>{"baseline"})->baseline);
  EXPECT_THAT(std::string(Message(ParseMetrics(std::vector<std::string>{"f1"}).status())),
              HasSubstr("choose from auc, matched-auc, "));
}

// Otherwise one figure would overwrite another in JSON or in the history, or Prometheus would
// refuse the page.
TEST(FiguresTest, NoTwoFiguresOfAProtocolClash) {
  for (const std::string_view name : kProtocolNames) {
    const Protocol protocol = ProtocolNamed(name).value();
    const std::vector<Figure> figures = FiguresOf(protocol);
    for (size_t i = 0; i < figures.size(); ++i) {
      for (const Figure& other : std::span(figures).first(i)) {
        const FigureMetric& metric = figures[i].metric;
        EXPECT_NE(figures[i].key, other.key);
        EXPECT_NE(figures[i].member, other.member) << other.key;
        if (metric.name != other.metric.name) continue;
        EXPECT_EQ(metric.help, other.metric.help);
        EXPECT_NE(metric.Labels("ra", protocol), other.metric.Labels("ra", protocol));
      }
    }
  }
}

TEST(FiguresTest, AMetricNamesItsOwnLabels) {
  EXPECT_THAT(FigureMetric().Labels("ra", Protocol::kTemporal),
              ElementsAre(Pair("index", "ra"), Pair("protocol", "temporal")));
  const FigureMetric own{
      .ranker_label = "ranker", .has_protocol_label = false, .label = {{"links", "all"}}};
  EXPECT_THAT(own.Labels("ra", Protocol::kTemporal),
              ElementsAre(Pair("ranker", "ra"), Pair("links", "all")));
}

}  // namespace
}  // namespace linkcast
